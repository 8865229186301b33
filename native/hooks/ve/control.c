// The one function that the host calls, when a VE process starts and before it ends.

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

VP_EXPORT uint64_t veprof_ve_control(uint64_t command, void *argument) {
  return command == VP_LINK_CLOCK ? vp_ticks() : (uintptr_t)attach(argument);
}

// A native VE program has no host to attach it, and may have nothing instrumented.
__attribute__((constructor)) static void on_load(void) { vp_recording(); }
