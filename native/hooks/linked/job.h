// Where this process stands in a parallel job, by the conventions of runtime/output/ranks.ts.
#pragma once

#include <limits.h>

#define VP_UNKNOWN_SIZE INT_MAX

struct vp_job {
  int rank;
  int size;
  char name[512];  // the same for all ranks
};

// A program on its own is a job of one.
void vp_job_find(struct vp_job *job);
