#pragma once

#include "host/context.h"

struct copy {
  enum command_kind direction;  // COMMAND_READ or COMMAND_WRITE
  bool is_for_frame;            // then nobody collects its result
  char *host_address;
  uint64_t ve_address;
  size_t size_bytes;
};

// Submits a request for each fragment, and returns the id of the last.
uint64_t submit_copy(struct veo_thr_ctxt *ctx, struct copy copy);
