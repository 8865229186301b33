# Shows the stand-in's cards to a program that has this library preloaded.
add_library(vesim-devices SHARED cards.c files.c folders.c next.c udev.c veda-home.c)
target_link_libraries(vesim-devices PRIVATE dl pthread)
set_target_properties(vesim-devices PROPERTIES
  C_VISIBILITY_PRESET hidden LIBRARY_OUTPUT_DIRECTORY ${VEPROF_PREFIX}/sim/lib)

# Every card's folder in /sys is this one, with a file for each line of attributes.txt.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS attributes.txt)
file(STRINGS attributes.txt attributes REGEX "^[a-z]")
foreach(attribute IN LISTS attributes)
  string(REGEX MATCH "^([^ ]+) +([^ ]+)" matched "${attribute}")
  file(WRITE ${VEPROF_PREFIX}/sim/share/card/${CMAKE_MATCH_1} "${CMAKE_MATCH_2}\n")
endforeach()
