// The host's System V shared memory, as a source or target of DMA.
#ifndef VESIM_VHSHM_H
#define VESIM_VHSHM_H

#include <sys/shm.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

int vh_shmget(key_t key, size_t size_bytes, int flags);
void *vh_shmat(int segment, const void *address, int flags, void **vehva);
int vh_shmdt(const void *address);

#ifdef __cplusplus
}
#endif
#endif
