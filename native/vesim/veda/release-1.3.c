// How VEDA 1.3 allocates: one kernel that returns a result code. The host asks for the address when it needs it.
#include "allocations.h"

VEDAresult veda_mem_alloc(VEDAdeviceptr pointer, size_t size_bytes) { return vedaMemAlloc(pointer, size_bytes); }
