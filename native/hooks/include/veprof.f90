! The annotations of veprof.h. The procedures are in the library.
module veprof
  implicit none

  interface
    subroutine veprof_region_begin(name)
      character(len=*), intent(in) :: name
    end subroutine veprof_region_begin

    subroutine veprof_region_end(name)
      character(len=*), intent(in) :: name
    end subroutine veprof_region_end

    subroutine veprof_pause()
    end subroutine veprof_pause

    subroutine veprof_resume()
    end subroutine veprof_resume

    subroutine veprof_mark(name)
      character(len=*), intent(in) :: name
    end subroutine veprof_mark

    subroutine veprof_counter(name, value)
      use, intrinsic :: iso_c_binding, only: c_double
      character(len=*), intent(in) :: name
      real(c_double), intent(in) :: value
    end subroutine veprof_counter
  end interface
end module veprof
