// Finds the libc functions that this library stands in front of.
#pragma once

// clang-format off
#define LIBC_FUNCTIONS(X) \
  X(open) X(open64) X(openat) X(openat64) X(__open_2) X(__open64_2) X(__openat_2) X(__openat64_2) X(fopen) X(fopen64) \
  X(stat) X(stat64) X(lstat) X(lstat64) X(fstatat) X(fstatat64) X(statx) \
  X(__xstat) X(__xstat64) X(__lxstat) X(__lxstat64) X(__fxstatat) X(__fxstatat64) \
  X(access) X(faccessat) X(euidaccess) X(eaccess) X(getxattr) X(lgetxattr) \
  X(opendir) X(readdir) X(readdir64) X(rewinddir) X(closedir) X(dladdr)
// clang-format on

#define ENUMERATOR(name) LIBC_##name,
typedef enum { LIBC_FUNCTIONS(ENUMERATOR) LIBC_FUNCTION_COUNT } LibcFunction;
#undef ENUMERATOR

void *next_function(LibcFunction function);

// Begins the definition of an exported function. Its C name differs from its symbol, which keeps it clear of the
// inline versions and nonnull attributes that libc's headers give these names.
#define INTERPOSE(Result, name, parameters)                                                  \
  __attribute__((visibility("default"))) Result interposed_##name parameters __asm__(#name); \
  Result interposed_##name parameters

#define NEXT(name) ((__typeof__(interposed_##name) *)next_function(LIBC_##name))
