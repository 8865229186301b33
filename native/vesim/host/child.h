// The VE process, as its host sees it.
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "common/truth.h"

struct child {
  pthread_mutex_t lock;
  pid_t pid;
  int node;
  bool has_ended;
  struct truth_log truth;
  // Set by child_prepare and used up by child_start.
  char *command_line;
  char **environment;
};

// Takes the snapshot of the environment.
void child_prepare(struct child *child, int node, const char *veorun, int channel_segment);

// The child gets SIGTERM when the calling thread ends, so that thread has to last as long as the child should.
void child_start(struct child *child);

bool child_has_ended(struct child *child);

// Waits for the child to end, and kills it if that takes too long.
void child_reap(struct child *child);

// The path of the stand-in's aveorun. The caller frees it.
char *default_veorun(void);
