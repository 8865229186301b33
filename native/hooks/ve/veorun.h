#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

int veo_prev_req_result(int offset, uint64_t *result) __attribute__((weak, visibility("default")));

// Whether the process serves a host's VEO requests, as against being a native VE program.
static inline bool vp_is_veorun(void) { return veo_prev_req_result || getenv("URPC_SHM_SEGID"); }
