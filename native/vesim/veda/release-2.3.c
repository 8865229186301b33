// How VEDA 2.3 allocates: one kernel that returns the address. Assigning is for memory that the program already has.
#include "allocations.h"

void *veda_mem_alloc(VEDAdeviceptr pointer, size_t size_bytes) {
  void *memory = NULL;
  return vedaMemAllocPtr(&memory, pointer, size_bytes) == VEDA_SUCCESS ? memory : NULL;
}

VEDAresult veda_mem_assign(VEDAdeviceptr pointer, void *memory, size_t size_bytes) {
  return vesim_veda_bind(pointer, memory, size_bytes);
}
