! rvprof's interface, served by veprof. The procedures are in the library.
module rvprof
  implicit none

  interface
    subroutine rvprof_region_begin(name)
      character(len=*), intent(in) :: name
    end subroutine rvprof_region_begin

    subroutine rvprof_region_end(name)
      character(len=*), intent(in) :: name
    end subroutine rvprof_region_end
  end interface
end module rvprof
