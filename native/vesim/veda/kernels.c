// The built-in kernels that libveda looks up when it creates a context, and that mean the same in every release
// that has them. A "raw" kernel takes addresses (from HMEM), and the others take virtual pointers.
#include <malloc.h>

#include "allocations.h"
#include "fill.h"

void *veda_mem_ptr(VEDAdeviceptr pointer) {
  void *memory;
  vedaMemPtr(&memory, pointer);
  return memory;
}

size_t veda_mem_size(VEDAdeviceptr pointer) { return vesim_veda_find(pointer).size_bytes; }

VEDAresult veda_mem_info(size_t count, const VEDAdeviceptr *pointers, Allocation *found) {
  for (size_t i = 0; i < count; i++) found[i] = vesim_veda_find(pointers[i]);
  return VEDA_SUCCESS;
}

// The host also frees delayed allocations that no kernel ever made.
VEDAresult veda_mem_free(VEDAdeviceptr pointer) {
  VEDAresult result = vedaMemFree(pointer);
  return result == VEDA_ERROR_UNKNOWN_VPTR ? VEDA_SUCCESS : result;
}

VEDAresult veda_mem_remove(VEDAdeviceptr pointer) { return vesim_veda_unbind(pointer); }

VEDAresult veda_mem_swap(VEDAdeviceptr first, VEDAdeviceptr second) { return vedaMemSwap(first, second); }

VEDAresult veda_mem_opt(int option, int value) {
  return mallopt(option, value) ? VEDA_SUCCESS : VEDA_ERROR_INVALID_VALUE;
}

static int holds(VEDAdeviceptr pointer, size_t count, size_t element_bytes) {
  size_t size_bytes = veda_mem_size(pointer);
  return offset_of(pointer) <= size_bytes && count <= (size_bytes - offset_of(pointer)) / element_bytes;
}

VEDAresult veda_raw_memcpy_d2d(void *to, const void *from, size_t size_bytes) {
  return vedaMemcpy(to, from, size_bytes);
}

VEDAresult veda_memcpy_d2d(VEDAdeviceptr to, VEDAdeviceptr from, size_t size_bytes) {
  if (!holds(to, size_bytes, 1) || !holds(from, size_bytes, 1)) return VEDA_ERROR_OUT_OF_BOUNDS;
  return vedaMemcpy(veda_mem_ptr(to), veda_mem_ptr(from), size_bytes);
}

// As on the card, one-dimensional fills of virtual pointers are the only ones that check their bounds.
// PARAMETERS and VALUE are in parentheses, because a 128-bit value is two arguments.
#define UNWRAP(...) __VA_ARGS__
#define DEFINE_KERNELS(bits, PARAMETERS, VALUE)                                                             \
  VEDAresult veda_raw_memset_u##bits(void *memory, UNWRAP PARAMETERS, size_t count) {                       \
    return vedaMemsetD##bits(memory, UNWRAP VALUE, count);                                                  \
  }                                                                                                         \
  VEDAresult veda_raw_memset_u##bits##_2d(void *memory, size_t pitch, UNWRAP PARAMETERS, size_t width,      \
                                          size_t height) {                                                  \
    return vedaMemsetD2D##bits(memory, pitch, UNWRAP VALUE, width, height);                                 \
  }                                                                                                         \
  VEDAresult veda_memset_u##bits(VEDAdeviceptr pointer, UNWRAP PARAMETERS, size_t count) {                  \
    if (!holds(pointer, count, bits / 8)) return VEDA_ERROR_OUT_OF_BOUNDS;                                  \
    return vedaMemsetD##bits(veda_mem_ptr(pointer), UNWRAP VALUE, count);                                   \
  }                                                                                                         \
  VEDAresult veda_memset_u##bits##_2d(VEDAdeviceptr pointer, size_t pitch, UNWRAP PARAMETERS, size_t width, \
                                      size_t height) {                                                      \
    return vedaMemsetD2D##bits(veda_mem_ptr(pointer), pitch, UNWRAP VALUE, width, height);                  \
  }

#define DEFINE_NARROW_KERNELS(bits) DEFINE_KERNELS(bits, (uint##bits##_t value), (value))
NARROW_WIDTHS(DEFINE_NARROW_KERNELS)
DEFINE_KERNELS(128, (uint64_t low, uint64_t high), (low, high))
