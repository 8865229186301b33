# libveprof.so: the recorder with every interposer of the host. It is preloaded, or linked in.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)

add_library(veprof_host SHARED ${sources})
set_target_properties(veprof_host PROPERTIES
  C_VISIBILITY_PRESET hidden
  OUTPUT_NAME veprof
  LIBRARY_OUTPUT_DIRECTORY ${VEPROF_PREFIX}/lib)
target_include_directories(veprof_host PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(veprof_host PRIVATE veprof_recorder)
# Threads call back into it when they exit.
target_link_options(veprof_host PRIVATE -Wl,-z,nodelete)
