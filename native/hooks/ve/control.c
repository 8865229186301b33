// The one function that the host calls, when a VE process starts and before it ends.
#include <sys/syscall.h>
#include <unistd.h>

#include "kernels.h"
#include "protocol.h"
#include "store.h"

static const void *attach(struct vp_attachment *attachment) {
  if (attachment->version != VP_LINK_VERSION || attachment->size_bytes != sizeof *attachment) return NULL;
  vp_adopt(&attachment->settings);
  if (!vp_recording()) return NULL;
  struct vp_guard guard;
  vp_lock(&guard);
  struct vp_header *header = vp_process.header;
  header->host_id = attachment->host_id;
  header->card = attachment->card;
  attachment->device = header->device;
  attachment->pid = header->pid;
  vp_store_flush(0);
  const void *wrappers = vp_kernels_attach(attachment->host_path, attachment->targets_offset);
  vp_unlock(&guard);
  return wrappers;
}

// VEOS passes the system call to the host. The card's libc would answer from the card's own timer.
static void read_host_clock(struct vp_host_reading *best) {
  for (int attempt = 0; attempt < 8; attempt++) {
    struct timespec now;
    uint64_t before_ticks = vp_ticks();
    if (syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now) != 0) return;
    uint64_t after_ticks = vp_ticks(), host_ns = (uint64_t)now.tv_sec * 1000000000U + (uint64_t)now.tv_nsec;
    if (!attempt || after_ticks - before_ticks < best->after_ticks - best->before_ticks) {
      *best = (struct vp_host_reading){before_ticks, host_ns, after_ticks};
    }
  }
}

VP_EXPORT uint64_t veprof_ve_control(uint64_t command, void *argument) {
  if (command == VP_LINK_ATTACH) return (uintptr_t)attach(argument);
  if (command == VP_LINK_HOST_CLOCK) read_host_clock(argument);
  return vp_ticks();
}

// A native VE program has no host to attach it, and may have nothing instrumented.
__attribute__((constructor)) static void on_load(void) { vp_recording(); }
