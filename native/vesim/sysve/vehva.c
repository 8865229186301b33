#include "sysve/vehva.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

#include "common/base.h"
#include "vhshm.h"

// A VEHVA is the number of a window, from 1, above an offset into it.
enum { WINDOW_COUNT = 1024, OFFSET_BITS = 40 };

#define WINDOW_BYTES (UINT64_C(1) << OFFSET_BITS)

struct window {
  char *_Atomic start;  // null if it is free
  size_t size_bytes;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct window windows[WINDOW_COUNT];

static uint64_t fail(int error) {
  errno = error;
  return UINT64_MAX;
}

static size_t window_starting_at(const void *start) {
  size_t number = 1;
  while (number < WINDOW_COUNT && windows[number].start != start) number++;
  return number;
}

EXPORT uint64_t vesim_vehva_map(void *address, size_t size_bytes) {
  if (!address || size_bytes == 0 || size_bytes > WINDOW_BYTES) return fail(EINVAL);
  pthread_mutex_lock(&lock);
  size_t number = window_starting_at(NULL);
  if (number < WINDOW_COUNT) {
    windows[number].size_bytes = size_bytes;
    windows[number].start = address;
  }
  pthread_mutex_unlock(&lock);
  return number < WINDOW_COUNT ? number * WINDOW_BYTES : fail(ENOMEM);
}

EXPORT int vesim_vehva_unmap(uint64_t vehva) {
  uint64_t number = vehva / WINDOW_BYTES;
  if (vehva % WINDOW_BYTES || number >= WINDOW_COUNT || !atomic_exchange(&windows[number].start, NULL))
    return (int)fail(EINVAL);
  return 0;
}

EXPORT void *vesim_vehva_resolve(uint64_t vehva, size_t size_bytes) {
  uint64_t number = vehva / WINDOW_BYTES;
  uint64_t offset = vehva % WINDOW_BYTES;
  char *start = number < WINDOW_COUNT ? windows[number].start : NULL;
  return start && offset + size_bytes <= windows[number].size_bytes ? start + offset : NULL;
}

EXPORT int vh_shmget(key_t key, size_t size_bytes, int flags) { return shmget(key, size_bytes, flags); }

EXPORT void *vh_shmat(int segment, const void *address, int flags, void **vehva) {
  if (address || !vehva) return (void *)fail(EINVAL);
  struct shmid_ds status;
  void *start = shmctl(segment, IPC_STAT, &status) == 0 ? shmat(segment, NULL, flags) : (void *)-1;
  if (start == (void *)-1) return start;
  uint64_t mapped = vesim_vehva_map(start, status.shm_segsz);
  if (mapped == UINT64_MAX) {
    shmdt(start);
    return (void *)-1;
  }
  *vehva = (void *)mapped;
  return start;
}

EXPORT int vh_shmdt(const void *address) {
  if (shmdt(address) != 0) return -1;
  return vesim_vehva_unmap(window_starting_at(address) * WINDOW_BYTES);
}
