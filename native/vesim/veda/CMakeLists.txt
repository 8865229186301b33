# The device side of VEDA, for the stand-in. libveda.vso holds what all releases share, and is what kernels link to.
set(VE_LIBRARY_DIR ${VEPROF_PREFIX}/sim/lib/ve)

add_library(vesim-veda SHARED allocations.c fill.c kernels.c results.c)
target_link_libraries(vesim-veda PRIVATE pthread)
set_target_properties(vesim-veda PROPERTIES OUTPUT_NAME veda SUFFIX .vso LIBRARY_OUTPUT_DIRECTORY ${VE_LIBRARY_DIR})

# Releases disagree on how to allocate. Each way gets a folder that is laid out like a VEDA installation.
foreach(release 1.3 1.4 2.3)
  add_library(vesim-veda-${release} MODULE release-${release}.c)
  target_link_libraries(vesim-veda-${release} PRIVATE vesim-veda)
  set_target_properties(vesim-veda-${release} PROPERTIES
    OUTPUT_NAME veda SUFFIX .vso
    LIBRARY_OUTPUT_DIRECTORY ${VE_LIBRARY_DIR}/veda-${release}/libve
    BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "$ORIGIN/../..")

  # A libveda that ships with its own AVEO points VEORUN_BIN at one of these.
  set(libexec ${VE_LIBRARY_DIR}/veda-${release}/libexec)
  file(MAKE_DIRECTORY ${libexec})
  foreach(name aveorun aveorun_ve1 aveorun-ftrace aveorun-ftrace_ve1)
    file(CREATE_LINK ../../../../libexec/aveorun ${libexec}/${name} SYMBOLIC)
  endforeach()
endforeach()

foreach(header veda_device.h veda/device.h)
  configure_file(include/${header} ${VEPROF_PREFIX}/sim/include/${header} COPYONLY)
endforeach()
