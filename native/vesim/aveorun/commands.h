// What each command does.
#pragma once

#include "aveorun/worker.h"

struct outcome {
  uint64_t result;
  size_t answer_bytes;  // of payload to send back. Zero is AVEO's bare acknowledgement, which has no result.
};

// `payload` holds the command's payload, and receives the answer's.
struct outcome run_command(struct worker *worker, const struct command *command, char *payload);
