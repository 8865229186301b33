# libveprof.so: the recorder with every interposer of the host. It is preloaded, or linked in.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)

add_library(veprof_host SHARED ${sources})
recorder_library(veprof_host veprof lib)
set_target_properties(veprof_host PROPERTIES C_VISIBILITY_PRESET hidden)
target_include_directories(veprof_host PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(veprof_host PRIVATE veprof_recorder)
