// The VEPROF_SIM_* variables.
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct settings {
  uint64_t latency_ns;
  double bytes_per_second;  // 0 for no limit
  double drift_ppm;
  int cards;
};

// Complains and returns false if a variable holds a bad value. Its default stands in for it then.
bool settings_read(struct settings *settings);

uint64_t transfer_duration_ns(const struct settings *settings, uint64_t size_bytes);

// Parses a whole decimal integer.
bool parse_int(const char *text, int *value);
