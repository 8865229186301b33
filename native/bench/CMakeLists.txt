# What `veprof bench` runs. It opens libveo at run time, so it takes only the API's declarations from the stand-in.
add_executable(veprof_bench main.c veo.c)
set_target_properties(veprof_bench PROPERTIES
  OUTPUT_NAME veprof-bench
  RUNTIME_OUTPUT_DIRECTORY ${VEPROF_PREFIX}/libexec)
target_include_directories(veprof_bench PRIVATE ../vesim/include)
target_link_libraries(veprof_bench PRIVATE -pthread ${CMAKE_DL_LIBS})
