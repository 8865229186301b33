#include "next.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <stddef.h>

#define NAME(name) #name,
static const char *const names[] = {LIBC_FUNCTIONS(NAME)};
static _Atomic(void *) addresses[LIBC_FUNCTION_COUNT];

static void *look_up(const char *name) {
  void *address = dlsym(RTLD_NEXT, name);
  // Some releases of glibc keep the __xstat family for old binaries only, where dlsym does not see it.
  if (!address) address = dlvsym(RTLD_NEXT, name, "GLIBC_2.2.5");
  if (!address) address = dlvsym(RTLD_NEXT, name, "GLIBC_2.4");
  return address;
}

void *next_function(LibcFunction function) {
  void *address = atomic_load_explicit(&addresses[function], memory_order_relaxed);
  if (address) return address;
  address = look_up(names[function]);
  atomic_store_explicit(&addresses[function], address, memory_order_relaxed);
  return address;
}

// A later dlsym could run in a signal handler, or clear an error that the program has yet to read with dlerror.
__attribute__((constructor)) static void look_up_all(void) {
  for (LibcFunction function = 0; function < LIBC_FUNCTION_COUNT; function++) next_function(function);
  dlerror();
}
