// libvepseudo: access to the VE process's memory. As in VEOS, the plain forms call the _tid forms through the PLT.
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base.h"
#include "pseudo/handle.h"

// Direct system calls keep this out of sight of I/O tracers.
static int transfer(long system_call, const veos_handle *handle, uint64_t ve_address, size_t size_bytes, char *buffer,
                    pid_t tid) {
  // The id has to name a VE thread, which a thread that a host function started is not. Zero means the caller's.
  if (!handle || syscall(SYS_tgkill, getpid(), tid ? tid : syscall(SYS_gettid), 0) != 0) return -EFAULT;
  for (size_t done_bytes = 0; done_bytes < size_bytes;) {
    long moved_bytes = TEMP_FAILURE_RETRY(
        syscall(system_call, handle->memory_fd, buffer + done_bytes, size_bytes - done_bytes, ve_address + done_bytes));
    if (moved_bytes <= 0) return -EFAULT;
    done_bytes += moved_bytes;
  }
  return 0;
}

EXPORT int ve_send_data_tid(veos_handle *handle, uint64_t to, size_t size_bytes, void *from, pid_t tid) {
  return transfer(SYS_pwrite64, handle, to, size_bytes, from, tid);
}

EXPORT int ve_recv_data_tid(veos_handle *handle, uint64_t from, size_t size_bytes, void *to, pid_t tid) {
  return transfer(SYS_pread64, handle, from, size_bytes, to, tid);
}

EXPORT int ve_send_data(veos_handle *handle, uint64_t to, size_t size_bytes, void *from) {
  return ve_send_data_tid(handle, to, size_bytes, from, 0);
}

EXPORT int ve_recv_data(veos_handle *handle, uint64_t from, size_t size_bytes, void *to) {
  return ve_recv_data_tid(handle, from, size_bytes, to, 0);
}

EXPORT veos_handle *veos_handle_copy(veos_handle *handle) {
  if (!handle) return NULL;
  veos_handle *copy = allocate(sizeof *copy);
  *copy = *handle;
  return copy;
}

EXPORT void veos_handle_free(veos_handle *handle) { free(handle); }
