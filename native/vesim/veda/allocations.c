#include "allocations.h"

#include <pthread.h>
#include <stdlib.h>

// The host hands out indexes in order, so few of this table's pages are ever touched. Index 0 is the null pointer.
static Allocation table[1 << INDEX_BITS];
static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;

static Allocation *entry_of(VEDAdeviceptr pointer) { return &table[(pointer >> OFFSET_BITS) % (1 << INDEX_BITS)]; }

static VEDAresult check_is_base(VEDAdeviceptr pointer) {
  if (offset_of(pointer) != 0) return VEDA_ERROR_OFFSETTED_VPTR_NOT_ALLOWED;
  return entry_of(pointer) == table ? VEDA_ERROR_UNKNOWN_VPTR : VEDA_SUCCESS;
}

Allocation vesim_veda_find(VEDAdeviceptr pointer) {
  pthread_mutex_lock(&table_lock);
  Allocation found = *entry_of(pointer);
  pthread_mutex_unlock(&table_lock);
  return found;
}

VEDAresult vesim_veda_bind(VEDAdeviceptr pointer, void *memory, size_t size_bytes) {
  VEDAresult result = check_is_base(pointer);
  if (result != VEDA_SUCCESS) return result;
  if (!memory) return VEDA_ERROR_OUT_OF_MEMORY;
  pthread_mutex_lock(&table_lock);
  Allocation *entry = entry_of(pointer);
  if (entry->memory) {
    result = entry->size_bytes == size_bytes ? VEDA_ERROR_VPTR_ALREADY_ALLOCATED : VEDA_ERROR_INVALID_VALUE;
  } else {
    *entry = (Allocation){memory, size_bytes};
  }
  pthread_mutex_unlock(&table_lock);
  return result;
}

static VEDAresult take(VEDAdeviceptr pointer, void **memory) {
  VEDAresult result = check_is_base(pointer);
  if (result != VEDA_SUCCESS) return result;
  pthread_mutex_lock(&table_lock);
  *memory = entry_of(pointer)->memory;
  *entry_of(pointer) = (Allocation){0};
  pthread_mutex_unlock(&table_lock);
  return *memory ? VEDA_SUCCESS : VEDA_ERROR_UNKNOWN_VPTR;
}

VEDAresult vesim_veda_unbind(VEDAdeviceptr pointer) {
  void *memory;
  return take(pointer, &memory);
}

VEDAresult vedaMemAllocPtr(void **memory, VEDAdeviceptr pointer, size_t size_bytes) {
  if (!memory || !pointer || !size_bytes) return VEDA_ERROR_INVALID_ARGS;
  *memory = malloc(size_bytes);
  VEDAresult result = vesim_veda_bind(pointer, *memory, size_bytes);
  if (result == VEDA_SUCCESS) return result;
  free(*memory);
  // Asking again for the same size is an error that still yields the memory.
  *memory = result == VEDA_ERROR_VPTR_ALREADY_ALLOCATED ? vesim_veda_find(pointer).memory : NULL;
  return result;
}

VEDAresult vedaMemAlloc(VEDAdeviceptr pointer, size_t size_bytes) {
  void *memory;
  return vedaMemAllocPtr(&memory, pointer, size_bytes);
}

VEDAresult vedaMemFree(VEDAdeviceptr pointer) {
  if (!pointer) return VEDA_ERROR_INVALID_ARGS;
  void *memory = NULL;
  VEDAresult result = take(pointer, &memory);
  free(memory);
  return result;
}

VEDAresult vedaMemPtrSize(void **memory, size_t *size_bytes, VEDAdeviceptr pointer) {
  Allocation found = vesim_veda_find(pointer);
  *memory = found.memory ? found.memory + offset_of(pointer) : NULL;
  *size_bytes = found.size_bytes;
  return found.memory ? VEDA_SUCCESS : VEDA_ERROR_UNKNOWN_VPTR;
}

VEDAresult vedaMemPtr(void **memory, VEDAdeviceptr pointer) {
  size_t size_bytes;
  return vedaMemPtrSize(memory, &size_bytes, pointer);
}

VEDAresult vedaMemSize(size_t *size_bytes, VEDAdeviceptr pointer) {
  Allocation found = vesim_veda_find(pointer);
  if (!found.memory) return VEDA_ERROR_UNKNOWN_VPTR;
  *size_bytes = found.size_bytes;
  return VEDA_SUCCESS;
}

VEDAresult vedaMemSwap(VEDAdeviceptr first, VEDAdeviceptr second) {
  pthread_mutex_lock(&table_lock);
  Allocation kept = *entry_of(first);
  *entry_of(first) = *entry_of(second);
  *entry_of(second) = kept;
  pthread_mutex_unlock(&table_lock);
  return VEDA_SUCCESS;
}

// An HMEM pointer to card memory has its top bit set, and the process's number in the four bits below.
VEDAresult vedaHMemPtr(void **memory, uint64_t hmem) {
  *memory = (void *)(hmem >> 63 ? hmem & (UINT64_MAX >> 5) : hmem);
  return VEDA_SUCCESS;
}
