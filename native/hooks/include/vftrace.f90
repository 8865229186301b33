! Vftrace's interface, served by veprof. The subroutines are in the library, and so is gfortran's form of the function.
module vftrace
  implicit none

  interface
    subroutine vftrace_region_begin(name)
      character(len=*), intent(in) :: name
    end subroutine vftrace_region_begin

    subroutine vftrace_region_end(name)
      character(len=*), intent(in) :: name
    end subroutine vftrace_region_end

    subroutine vftrace_pause()
    end subroutine vftrace_pause

    subroutine vftrace_resume()
    end subroutine vftrace_resume
  end interface

contains

  ! This thread's open procedures and regions, as in "solve<main<init". The caller may deallocate it.
  function vftrace_get_stack() result(stack)
    use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_f_pointer, c_ptr, c_size_t
    character(len=:), pointer :: stack
    interface
      type(c_ptr) function c_stack() bind(c, name="vftrace_get_stack")
        import :: c_ptr
      end function c_stack

      integer(c_size_t) function c_length(text) bind(c, name="strlen")
        import :: c_ptr, c_size_t
        type(c_ptr), value :: text
      end function c_length

      subroutine c_free(text) bind(c, name="free")
        import :: c_ptr
        type(c_ptr), value :: text
      end subroutine c_free
    end interface
    type(c_ptr) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: length, i

    text = c_stack()
    length = 0
    if (c_associated(text)) length = int(c_length(text))
    allocate (character(len=length) :: stack)
    if (length > 0) call c_f_pointer(text, letters, [length])
    do i = 1, length
      stack(i:i) = letters(i)
    end do
    call c_free(text)
  end function vftrace_get_stack
end module vftrace
