// The types that both sides of a VH call share.
#ifndef VESIM_VHCALL_H
#define VESIM_VHCALL_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define VHCALL_SYMNAME_MAX (1023)

typedef uint64_t vhcall_handle;

enum vhcall_args_class { VHCALL_CLASS_INT = 1, VHCALL_CLASS_DBL, VHCALL_CLASS_CDB, VHCALL_CLASS_PTR, VHCALL_CLASS_HDL };
enum vhcall_args_intent { VHCALL_INTENT_IN = 1, VHCALL_INTENT_INOUT, VHCALL_INTENT_OUT };

// One argument. A pointer's address is in val[0], and size is that of what it points to.
typedef struct vhcall_data {
  enum vhcall_args_class cl;
  enum vhcall_args_intent inout;
  uint64_t val[2];
  size_t size;
} vhcall_data;

#ifdef __cplusplus
}
#endif
#endif
