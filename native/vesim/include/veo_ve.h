// The part of VEO that kernels call.
#ifndef VESIM_VEO_VE_H
#define VESIM_VEO_VE_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// The result of an earlier request on this context, where offset 0 is the latest. Returns -1 if it had none.
int veo_prev_req_result(int offset, uint64_t *result);

#ifdef __cplusplus
}
#endif
#endif
