// Memory shared between cards. On the stand-in every call fails with ENOTSUP.
#ifndef VESIM_VEO_VESHM_H
#define VESIM_VEO_VESHM_H

#include "ve_offload.h"

#ifdef __cplusplus
extern "C" {
#endif

int veo_shared_mem_open(void *hmem, size_t size_bytes, int sync_number, long long flags);
int veo_shared_mem_close(void *hmem, size_t size_bytes, int sync_number, long long flags);
void *veo_shared_mem_attach(struct veo_proc_handle *proc, pid_t owner, void *address, size_t size_bytes,
                            int sync_number, long long flags);
int veo_shared_mem_detach(struct veo_proc_handle *proc, void *address, long long flags);

#ifdef __cplusplus
}
#endif
#endif
