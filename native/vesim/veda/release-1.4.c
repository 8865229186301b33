// How VEDA 1.4 to 2.2 allocate: veo_alloc_mem_async, and straight after it a kernel that picks up its result.
#include "allocations.h"

// Provided by the VE process.
int veo_prev_req_result(int offset, uint64_t *result);

void *veda_mem_assign(VEDAdeviceptr pointer, size_t size_bytes) {
  uint64_t address = 0;
  veo_prev_req_result(0, &address);
  return vesim_veda_bind(pointer, (void *)address, size_bytes) == VEDA_SUCCESS ? (void *)address : NULL;
}
