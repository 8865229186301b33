// The VE's end of a context: a thread that carries out commands in order.
#pragma once

#include "common/channel.h"
#include "common/settings.h"
#include "common/truth.h"

struct earlier_answer {
  bool has_result;
  uint64_t result;
};

struct worker {
  struct channel *channel;
  // Payloads travel by DMA between the channel and this copy of it in VE memory.
  char *mirror;
  uint64_t mirror_vehva;
  uint64_t payloads_vehva;
  char *frame_area;

  uint32_t answered;
  uint64_t idle_since_ns;
  struct command *_Atomic current;
  struct truth_request truth;
  bool is_in_copy;  // `truth` covers the earlier fragments
  struct earlier_answer earlier[CHANNEL_COMMANDS];
};

extern struct settings worker_settings;
extern struct truth_log worker_truth_log;

// Returns null and sets errno on failure.
struct worker *worker_create(int segment);
void worker_free(struct worker *worker);

// Serves the channel on this thread until the host closes it.
void worker_serve(struct worker *worker);

// From a signal handler: fails the command that this thread runs or, on a kernel's own thread, the main context's.
void worker_report_exception(int signal_number);
