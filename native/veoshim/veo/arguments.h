// How many arguments the program's kernels take. Passing on all that VEO allows would cost a launch 250 loads and
// stores.
#pragma once

#include <stdbool.h>

// Whether the program has so far set no argument beyond the first VP_FEW_ARGUMENTS.
bool vp_arguments_are_few(void);
