// Device memory by virtual pointer. The host invents these pointers, so that it can queue work on memory that does
// not exist yet: 5 bits of device, 22 bits of allocation index and 37 bits of byte offset.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "results.h"

typedef uint64_t VEDAdeviceptr;

enum { OFFSET_BITS = 37, INDEX_BITS = 22 };

static inline size_t offset_of(VEDAdeviceptr pointer) { return pointer & ((UINT64_C(1) << OFFSET_BITS) - 1); }

// The host reads an array of these from veda_mem_info. An unused index has no memory and no size.
typedef struct {
  char *memory;
  size_t size_bytes;
} Allocation;

Allocation vesim_veda_find(VEDAdeviceptr pointer);

// Binds and unbinds memory that someone else allocates and frees.
VEDAresult vesim_veda_bind(VEDAdeviceptr pointer, void *memory, size_t size_bytes);
VEDAresult vesim_veda_unbind(VEDAdeviceptr pointer);

VEDAresult vedaMemAlloc(VEDAdeviceptr pointer, size_t size_bytes);
VEDAresult vedaMemAllocPtr(void **memory, VEDAdeviceptr pointer, size_t size_bytes);
VEDAresult vedaMemFree(VEDAdeviceptr pointer);
VEDAresult vedaMemPtr(void **memory, VEDAdeviceptr pointer);
VEDAresult vedaMemSwap(VEDAdeviceptr first, VEDAdeviceptr second);
