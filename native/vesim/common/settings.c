#include "common/settings.h"

#include <limits.h>
#include <stdlib.h>

#include "common/base.h"

static double read_number(const char *name, double fallback, double lowest, double highest, bool *valid) {
  const char *text = getenv(name);
  if (!text || !*text) return fallback;
  char *end;
  double value = strtod(text, &end);
  if (!*end && value >= lowest && value <= highest) return value;
  complain("%s is \"%s\": set it to a number from %g to %g", name, text, lowest, highest);
  *valid = false;
  return fallback;
}

bool settings_read(struct settings *settings) {
  bool valid = true;
  settings->latency_ns = (uint64_t)read_number("VEPROF_SIM_LATENCY_NS", 0, 0, 1e12, &valid);
  settings->bytes_per_second = read_number("VEPROF_SIM_BANDWIDTH", 0, 0, 1e15, &valid);
  settings->drift_ppm = read_number("VEPROF_SIM_DRIFT_PPM", 0, -1e5, 1e5, &valid);
  settings->cards = (int)read_number("VEPROF_SIM_CARDS", 8, 0, 1024, &valid);
  return valid;
}

uint64_t transfer_duration_ns(const struct settings *settings, uint64_t size_bytes) {
  if (settings->bytes_per_second < 1) return 0;
  return (uint64_t)((double)size_bytes * NS_PER_SECOND / settings->bytes_per_second);
}

bool parse_int(const char *text, int *value) {
  if (!text) return false;
  char *end;
  long parsed = strtol(text, &end, 10);
  if (end == text || *end || parsed < INT_MIN || parsed > INT_MAX) return false;
  *value = (int)parsed;
  return true;
}
