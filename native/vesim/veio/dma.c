// User DMA. The bytes move when a transfer is posted, and it counts as done once VEPROF_SIM_BANDWIDTH allows.
#include <errno.h>
#include <stdatomic.h>
#include <string.h>

#include "common/base.h"
#include "common/settings.h"
#include "sysve/vehva.h"
#include "vedma.h"

enum { DESCRIPTOR_COUNT = 128, MISSING_SPACE_EXCEPTION = 0x2000, MEMORY_ACCESS_EXCEPTION = 0x1000 };

static struct settings settings;
static _Atomic uint64_t engine_free_ns;
static _Atomic uint64_t descriptor_done_ns[DESCRIPTOR_COUNT];
static _Atomic unsigned posted_count;

__attribute__((constructor)) static void read_settings(void) { settings_read(&settings); }

static int move_bytes(uint64_t to, uint64_t from, int size_bytes) {
  if (size_bytes < 0 || (size_t)size_bytes >= 128 * MIB || (to | from | (uint64_t)size_bytes) % 4)
    return MEMORY_ACCESS_EXCEPTION;
  void *target = vesim_vehva_resolve(to, size_bytes);
  const void *source = vesim_vehva_resolve(from, size_bytes);
  if (!target || !source) return MISSING_SPACE_EXCEPTION;
  memmove(target, source, size_bytes);
  return 0;
}

// Transfers take turns on one engine. Returns when this one will be done, or zero if time is no object.
static uint64_t book_engine(int size_bytes) {
  uint64_t duration_ns = size_bytes > 0 ? transfer_duration_ns(&settings, size_bytes) : 0;
  if (duration_ns == 0) return 0;
  uint64_t now = now_ns();
  uint64_t free_ns = engine_free_ns;
  uint64_t done_ns;
  do {
    done_ns = (free_ns > now ? free_ns : now) + duration_ns;
  } while (!atomic_compare_exchange_weak(&engine_free_ns, &free_ns, done_ns));
  return done_ns;
}

static bool is_busy(unsigned descriptor) {
  uint64_t done_ns = descriptor_done_ns[descriptor % DESCRIPTOR_COUNT];
  return done_ns && now_ns() < done_ns;
}

EXPORT int ve_dma_init(void) { return 0; }

EXPORT int ve_dma_post(uint64_t to, uint64_t from, int size_bytes, ve_dma_handle_t *handle) {
  if (is_busy(posted_count)) return -EAGAIN;
  handle->index = (int)(posted_count++ % DESCRIPTOR_COUNT);
  descriptor_done_ns[handle->index] = book_engine(size_bytes);
  handle->status = move_bytes(to, from, size_bytes);
  return 0;
}

EXPORT int ve_dma_poll(ve_dma_handle_t *handle) { return is_busy(handle->index) ? -EAGAIN : handle->status; }

// NEC's also spins on the exported poll, while its post-and-wait calls nothing.
EXPORT int ve_dma_wait(ve_dma_handle_t *handle) {
  int status = ve_dma_poll(handle);
  while (status == -EAGAIN) status = ve_dma_poll(handle);
  return status;
}

EXPORT int ve_dma_post_wait(uint64_t to, uint64_t from, int size_bytes) {
  uint64_t done_ns = book_engine(size_bytes);
  int status = move_bytes(to, from, size_bytes);
  if (done_ns) wait_until(done_ns);
  return status;
}

// The stand-in's engine has no control registers, so both read as zero.
EXPORT void ve_dma_read_ctrl_reg(uint64_t *two_registers) { two_registers[0] = two_registers[1] = 0; }

EXPORT uint64_t ve_register_mem_to_dmaatb(void *address, size_t size_bytes) {
  return vesim_vehva_map(address, size_bytes);
}

EXPORT int ve_unregister_mem_from_dmaatb(uint64_t vehva) { return vesim_vehva_unmap(vehva); }
