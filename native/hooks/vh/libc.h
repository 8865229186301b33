#pragma once

#include <dlfcn.h>

// Defines libc_NAME(), which gives the function that an interposer hides. It is looked up at the start, because dlsym
// is not safe where these are called: in signal handlers, and in the child of a vfork.
#define VP_LIBC_FUNCTION(name, result, parameters)        \
  typedef result libc_##name##_type parameters;           \
  static libc_##name##_type *libc_##name(void) {          \
    static libc_##name##_type *real;                      \
    if (!real) *(void **)&real = dlsym(RTLD_NEXT, #name); \
    return real;                                          \
  }                                                       \
  __attribute__((constructor)) static void find_##name(void) { libc_##name(); }
