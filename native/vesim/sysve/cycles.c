// A thread's cycle counter. On a card reading it is one instruction, so here it is the time-stamp counter, scaled.
#include "sysve/cycles.h"

#include <pthread.h>

#include "common/base.h"

#define CYCLES_PER_NS 1.4

enum { CALIBRATION_NS = 200000, TRIES = 5, FRACTION_BITS = 32 };

struct reading {
  uint64_t ticks, ns;
};

static uint64_t cycles_per_tick;  // fixed point
static FAST_TLS uint64_t origin_cycles;

// The closest of a few, since any one may be interrupted.
static struct reading read_both_clocks(void) {
  struct reading best = {0, 0};
  uint64_t least_ticks = UINT64_MAX;
  for (int i = 0; i < TRIES; i++) {
    uint64_t before_ticks = __builtin_ia32_rdtsc(), ns = now_ns(), ticks = __builtin_ia32_rdtsc() - before_ticks;
    if (ticks >= least_ticks) continue;
    least_ticks = ticks;
    best = (struct reading){before_ticks + ticks / 2, ns};
  }
  return best;
}

static void calibrate(void) {
  struct reading first = read_both_clocks();
  wait_until(first.ns + CALIBRATION_NS);
  struct reading last = read_both_clocks();
  double ns_per_tick = (double)(last.ns - first.ns) / (double)(last.ticks - first.ticks);
  cycles_per_tick = (uint64_t)(CYCLES_PER_NS * ns_per_tick * (double)(UINT64_C(1) << FRACTION_BITS));
}

// Another library's constructor may need it first.
__attribute__((constructor)) static void calibrate_once(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, calibrate);
}

static uint64_t machine_cycles(void) {
  return (uint64_t)((unsigned __int128)__builtin_ia32_rdtsc() * cycles_per_tick >> FRACTION_BITS);
}

EXPORT uint64_t vesim_user_cycles(void) {
  if (!origin_cycles) {
    calibrate_once();
    origin_cycles = machine_cycles();
  }
  return machine_cycles() - origin_cycles;
}

void cycles_set_back(uint64_t cycles) { origin_cycles = machine_cycles() - cycles; }
