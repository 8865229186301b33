# The program of `veprof demo`, built for the stand-in. Both sides are instrumented, so the report has a full call tree.
add_executable(demo-poisson poisson.c)
add_library(demo-kernels MODULE kernels.c)
foreach(target demo-poisson demo-kernels)
  target_compile_options(${target} PRIVATE -g -finstrument-functions)
  set_target_properties(${target} PROPERTIES
    BUILD_WITH_INSTALL_RPATH ON
    LIBRARY_OUTPUT_DIRECTORY ${VEPROF_PREFIX}/demo
    RUNTIME_OUTPUT_DIRECTORY ${VEPROF_PREFIX}/demo)
endforeach()
set_target_properties(demo-kernels PROPERTIES OUTPUT_NAME kernels)
set_target_properties(demo-poisson PROPERTIES OUTPUT_NAME poisson INSTALL_RPATH "$ORIGIN/../sim/lib")
target_include_directories(demo-poisson PRIVATE ${PROJECT_SOURCE_DIR}/native/vesim/include)
target_link_libraries(demo-poisson PRIVATE vesim_veo m)
