// The calls that need a card. Each fails the way AVEO's does when the VE side lacks support for it.
#include <errno.h>

#include "host/process.h"
#include "veo_vedma.h"
#include "veo_veshm.h"
#include "veo_vhveshm.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

static intptr_t unsupported(void) {
  errno = ENOTSUP;
  return -1;
}

EXPORT int veo_dma_post(struct veo_proc_handle *proc, uint64_t to, uint64_t from, int size_bytes,
                        ve_dma_handle_t *handle) {
  return -ENOTSUP;
}

EXPORT int veo_dma_poll(struct veo_proc_handle *proc, ve_dma_handle_t *handle) { return -ENOTSUP; }

EXPORT int veo_dma_post_wait(struct veo_proc_handle *proc, uint64_t to, uint64_t from, int size_bytes) {
  return -ENOTSUP;
}

EXPORT uint64_t veo_register_mem_to_dmaatb(void *hmem, size_t size_bytes) { return (uint64_t)unsupported(); }

EXPORT int veo_unregister_mem_from_dmaatb(struct veo_proc_handle *proc, uint64_t vehva) { return (int)unsupported(); }

EXPORT int veo_shared_mem_open(void *hmem, size_t size_bytes, int sync_number, long long flags) {
  return (int)unsupported();
}

EXPORT int veo_shared_mem_close(void *hmem, size_t size_bytes, int sync_number, long long flags) {
  return (int)unsupported();
}

EXPORT void *veo_shared_mem_attach(struct veo_proc_handle *proc, pid_t owner, void *address, size_t size_bytes,
                                   int sync_number, long long flags) {
  return (void *)unsupported();
}

EXPORT int veo_shared_mem_detach(struct veo_proc_handle *proc, void *address, long long flags) {
  return (int)unsupported();
}

EXPORT int veo_shmget(struct veo_proc_handle *proc, key_t key, size_t size_bytes, int flags) {
  return (int)unsupported();
}

EXPORT void *veo_shmat(struct veo_proc_handle *proc, int segment, const void *address, int flags, void **vehva) {
  return (void *)unsupported();
}

EXPORT int veo_shmdt(struct veo_proc_handle *proc, const void *address) { return (int)unsupported(); }

// There is no register to read, but the request on each open context takes an id as it does on a card.
EXPORT void veo_access_pcircvsyc_register(struct veo_proc_handle *proc) {
  pthread_mutex_lock(&proc->contexts_lock);
  for (int i = 0; i < proc->context_count; i++) {
    struct request *request = request_for_command(COMMAND_BARRIER, 0, 0);
    request->is_internal = true;
    context_submit(proc->contexts[i], request);
  }
  pthread_mutex_unlock(&proc->contexts_lock);
}
