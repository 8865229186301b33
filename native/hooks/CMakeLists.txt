# The recorder. On the host it is linked with the interposers, in native/veoshim. The VE-side library built here is for
# kernels that run on x86; for a card, runtime/ builds the same sources with NEC's compiler.
file(GLOB shared_sources CONFIGURE_DEPENDS *.c)
file(GLOB host_sources CONFIGURE_DEPENDS vh/*.c)
file(GLOB card_sources CONFIGURE_DEPENDS ve/*.c)

function(recorder_target target)
  set_target_properties(${target} PROPERTIES C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${target} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR}/include)
  target_compile_options(${target} PUBLIC -O2)
  target_link_libraries(${target} PUBLIC -pthread ${CMAKE_DL_LIBS})
endfunction()

add_library(veprof_recorder OBJECT ${shared_sources} ${host_sources})
recorder_target(veprof_recorder)

add_library(veprof_ve SHARED ${shared_sources} ${card_sources})
recorder_target(veprof_ve)
target_compile_definitions(veprof_ve PRIVATE VP_CARD)
target_link_options(veprof_ve PRIVATE -Wl,-z,nodelete -Wl,-Bsymbolic-functions)
set_target_properties(veprof_ve PROPERTIES OUTPUT_NAME veprof-ve LIBRARY_OUTPUT_DIRECTORY ${VEPROF_PREFIX}/lib/sim)

# Lets annotated code for the stand-in link, and run unprofiled.
add_library(veprof_idle SHARED idle/annotations.c)
recorder_target(veprof_idle)
set_target_properties(veprof_idle PROPERTIES OUTPUT_NAME veprof-idle LIBRARY_OUTPUT_DIRECTORY ${VEPROF_PREFIX}/lib/sim)

file(GLOB headers CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} include/*)
foreach(header ${headers})
  configure_file(${header} ${VEPROF_PREFIX}/${header} COPYONLY)
endforeach()
