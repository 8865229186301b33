// What a host function may call during a VH call. Transfers return 0, or a negated errno.
#ifndef VESIM_LIBVEPSEUDO_H
#define VESIM_LIBVEPSEUDO_H

#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct veos_handle_struct veos_handle;

int ve_send_data(veos_handle *handle, uint64_t to, size_t size_bytes, void *from);
int ve_recv_data(veos_handle *handle, uint64_t from, size_t size_bytes, void *to);

// A thread that the host function starts needs its own copy of the handle, and the id of the calling VE thread.
veos_handle *veos_handle_copy(veos_handle *handle);
void veos_handle_free(veos_handle *handle);
int ve_send_data_tid(veos_handle *handle, uint64_t to, size_t size_bytes, void *from, pid_t tid);
int ve_recv_data_tid(veos_handle *handle, uint64_t from, size_t size_bytes, void *to, pid_t tid);

#ifdef __cplusplus
}
#endif
#endif
