// A kernel that makes as many instrumented calls as its argument says, and returns the picoseconds that one took.
#include <stdint.h>
#include <time.h>

__attribute__((noinline)) static void tiny(void) { __asm__ volatile(""); }

__attribute__((no_instrument_function)) static uint64_t now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}

uint64_t tiny_calls(uint64_t count) {
  uint64_t start_ns = now_ns();
  for (uint64_t i = 0; i < count; i++) tiny();
  return count ? 1000 * (now_ns() - start_ns) / count : 0;
}
