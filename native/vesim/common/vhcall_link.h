// How a VE process talks to its pseudo process, which runs the host's side of VH calls.
//
// Each VE thread has a socket of its own, on which it sends a request and waits for the reply. Arguments stay in VE
// memory until the pseudo process fetches them. A control socket carries descriptors: first that of the VE process's
// memory, then the main thread's socket, then those of other threads. A message without one means "exit".
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum vhcall_operation { VHCALL_INSTALL, VHCALL_FIND, VHCALL_INVOKE, VHCALL_INVOKE_WITH_ARGS, VHCALL_UNINSTALL };

struct ve_range {
  uint64_t address;
  uint64_t size_bytes;
};

// The reply is an int64_t, like the result of a system call.
struct vhcall_request {
  uint64_t operation;
  uint64_t target;  // a library or a function
  struct ve_range input;
  struct ve_range output;
  uint64_t submit_ns;
};

// `fd` travels with the message unless it is -1. Both return false once the other side has gone.
bool link_send(int socket, const void *message, size_t size_bytes, int fd);
// `fd` may be null, and receives -1 if no descriptor came.
bool link_receive(int socket, void *message, size_t size_bytes, int *fd);
