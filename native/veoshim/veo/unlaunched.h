// What the launcher would have seen to, for a VEO program that is linked to the profiler and runs without it.
#pragma once

#include <limits.h>

// Sets `library` to a VE-side library for an architecture, if one has been built.
void vp_find_built_library(int architecture, char library[PATH_MAX]);
