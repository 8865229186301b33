// The names of result codes, for kernels that print them.
#include "results.h"

#define NAME(name) "VEDA_ERROR_" #name,
static const char *const names[] = {"VEDA_SUCCESS", VEDA_ERRORS(NAME)};

VEDAresult vedaGetErrorName(VEDAresult result, const char **name) {
  if ((unsigned)result >= sizeof names / sizeof *names) {
    *name = names[VEDA_ERROR_UNKNOWN];
    return VEDA_ERROR_UNKNOWN;
  }
  *name = names[result];
  return VEDA_SUCCESS;
}

VEDAresult vedaGetErrorString(VEDAresult result, const char **text) { return vedaGetErrorName(result, text); }
