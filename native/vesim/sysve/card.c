// The card's timer and performance counters.
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base.h"
#include "common/environment.h"
#include "common/settings.h"
#include "common/truth.h"
#include "vesim.h"

#define TIMER_HZ 800e6
#define RATE_FRACTION_BITS 62

enum { OFFSET_BITS = 48 };

struct counters {
  bool are_set;
  uint64_t mode;
  uint64_t values[VESIM_COUNTER_COUNT];
};

static uint64_t offset_ticks;
static _Atomic uint64_t ticks_per_ns;  // fixed point, and zero until the timer has started
static FAST_TLS struct counters counters;

// Processes with the same seed and node get the same offset, as processes on one card share its timer.
static uint64_t draw_offset_ticks(const char *seed, int node) {
  const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
  uint64_t hash = ((uint64_t)node + 1) * golden_ratio;
  for (; seed && *seed; seed++) hash = (hash ^ hash >> 32 ^ (uint8_t)*seed) * golden_ratio;
  return hash >> (64 - OFFSET_BITS);
}

static void start_timer_once(void) {
  struct settings settings;
  settings_read(&settings);
  int node = 0;
  parse_int(getenv("VE_NODE_NUMBER"), &node);
  offset_ticks = draw_offset_ticks(getenv("VEPROF_SIM_SEED"), node);
  double ticks_per_second = TIMER_HZ + TIMER_HZ * settings.drift_ppm / 1e6;
  ticks_per_ns = (uint64_t)((long double)ticks_per_second / NS_PER_SECOND * (UINT64_C(1) << RATE_FRACTION_BITS));
  struct truth_log log = truth_open(getpid(), node);
  truth_write_clock(&log, offset_ticks, ticks_per_second, settings.drift_ppm);
  truth_close(&log);
}

static void start_timer(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, start_timer_once);
}

__attribute__((constructor)) static void power_on(void) {
  host_environment_restore();
  start_timer();
}

EXPORT uint64_t vesim_timer_ticks(void) {
  // Another library's constructor may get here first.
  if (!ticks_per_ns) start_timer();
  return offset_ticks + (uint64_t)((unsigned __int128)now_ns() * ticks_per_ns >> RATE_FRACTION_BITS);
}

EXPORT int vesim_read_counters(uint64_t pmc[VESIM_COUNTER_COUNT], uint64_t *mode) {
  memcpy(pmc, counters.values, sizeof counters.values);
  if (mode) *mode = counters.mode;
  return counters.are_set;
}

// The card's sysfs files that code on it has a use for.
EXPORT ssize_t ve_get_ve_info(char *name, char *buffer, size_t size_bytes) {
  static const char *const files[][2] = {{"clock_base", "800"}, {"clock_chip", "1400"}};
  for (size_t i = 0; name && i < COUNT_OF(files); i++) {
    if (strcmp(name, files[i][0]) == 0) return snprintf(buffer, size_bytes, "%s", files[i][1]);
  }
  errno = name ? ENOENT : EFAULT;
  return -1;
}

static bool is_counter(int index) { return index >= 0 && index < VESIM_COUNTER_COUNT; }

static void store_counter(int index, uint64_t value) {
  int width_bits = index < 2 ? 52 : 56;
  counters.values[index] = value & ((UINT64_C(1) << width_bits) - 1);
  counters.are_set = true;
}

EXPORT void vesim_set_counter(int index, uint64_t value) {
  if (is_counter(index)) store_counter(index, value);
}

EXPORT void vesim_add_counter(int index, uint64_t increase) {
  if (is_counter(index)) store_counter(index, counters.values[index] + increase);
}

EXPORT void vesim_set_counter_mode(uint64_t mode) {
  counters.mode = mode;
  counters.are_set = true;
}
