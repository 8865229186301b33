# find_package(veprof) gives veprof::veprof, the shared library, and veprof::static. Both serve veprof.h, rvprof.h and
# vftrace.h. veprof_FORTRAN_SOURCES lists the modules, for a Fortran compiler other than the gfortran that built them.
get_filename_component(_veprof_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
file(GLOB veprof_FORTRAN_SOURCES "${_veprof_prefix}/include/*.f90")

if(NOT TARGET veprof::veprof)
  add_library(veprof::veprof SHARED IMPORTED)
  set_target_properties(veprof::veprof PROPERTIES
    IMPORTED_LOCATION "${_veprof_prefix}/lib/libveprof.so"
    IMPORTED_SONAME libveprof.so
    INTERFACE_INCLUDE_DIRECTORIES "${_veprof_prefix}/include")

  add_library(veprof::static STATIC IMPORTED)
  set_target_properties(veprof::static PROPERTIES
    IMPORTED_LOCATION "${_veprof_prefix}/lib/libveprof.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_veprof_prefix}/include"
    INTERFACE_LINK_LIBRARIES "pthread;dl")
endif()
unset(_veprof_prefix)
