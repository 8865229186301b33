// The log of true times: VEPROF_SIM_TRUTH/ve-PID.jsonl, to which a VE process and its host both append.
// Each line is one write, so a crash loses nothing. System calls are made directly, out of sight of I/O tracers.
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct truth_log {
  int fd;  // -1 when no log is kept
  pid_t pid;
  int node;
};

struct truth_request {
  const char *kind;
  const char *name;  // may be null
  int context_index;
  bool failed;
  uint64_t id;
  uint64_t size_bytes;
  uint64_t submit_ns;
  uint64_t start_ns;
  uint64_t end_ns;
};

bool truth_is_wanted(void);
struct truth_log truth_open(pid_t ve_pid, int node);
void truth_close(struct truth_log *log);
void truth_write_request(const struct truth_log *log, const struct truth_request *request);
void truth_write_clock(const struct truth_log *log, uint64_t offset_ticks, double ticks_per_second, double drift_ppm);
