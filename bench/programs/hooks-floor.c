// The least that a hook which times every call can do.
#include <stdint.h>

static __thread __attribute__((tls_model("initial-exec"))) volatile uint64_t ticks;

void __cyg_profile_func_enter(void *function, void *caller) {
  (void)function, (void)caller;
  ticks = __builtin_ia32_rdtsc();
}

void __cyg_profile_func_exit(void *function, void *caller) {
  (void)function, (void)caller;
  ticks = __builtin_ia32_rdtsc();
}
