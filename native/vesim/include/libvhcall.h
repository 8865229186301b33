// VH call: VE code calls a function in a host library. Failures return -1 and set errno.
#ifndef VESIM_LIBVHCALL_H
#define VESIM_LIBVHCALL_H

#include "vhcall.h"

#ifdef __cplusplus
extern "C" {
#endif

// A list sorted by num. Its head holds no argument: num is -1 there, and args_num is the fixed count or -1.
typedef struct vhcall_args {
  int num;
  vhcall_data data;
  struct vhcall_args *next;
  int args_num;
} vhcall_args;

vhcall_handle vhcall_install(const char *path);
int vhcall_uninstall(vhcall_handle library);
int64_t vhcall_find(vhcall_handle library, const char *name);

// Calls `long function(veos_handle *, const void *in, size_t in_bytes, void *out, size_t out_bytes)`.
long vhcall_invoke(int64_t function, const void *in, size_t in_bytes, void *out, size_t out_bytes);
int vhcall_invoke_with_args(int64_t function, vhcall_args *args, uint64_t *result);

// With a fixed count, arguments left unset are zero. Without one, a gap is an error.
vhcall_args *vhcall_args_alloc(void);
vhcall_args *vhcall_args_alloc_num(int count);
void vhcall_args_clear(vhcall_args *args);
void vhcall_args_free(vhcall_args *args);
int vhcall_args_set_i8(vhcall_args *args, int index, int8_t value);
int vhcall_args_set_u8(vhcall_args *args, int index, uint8_t value);
int vhcall_args_set_i16(vhcall_args *args, int index, int16_t value);
int vhcall_args_set_u16(vhcall_args *args, int index, uint16_t value);
int vhcall_args_set_i32(vhcall_args *args, int index, int32_t value);
int vhcall_args_set_u32(vhcall_args *args, int index, uint32_t value);
int vhcall_args_set_i64(vhcall_args *args, int index, int64_t value);
int vhcall_args_set_u64(vhcall_args *args, int index, uint64_t value);
int vhcall_args_set_float(vhcall_args *args, int index, float value);
int vhcall_args_set_double(vhcall_args *args, int index, double value);
int vhcall_args_set_complex_float(vhcall_args *args, int index, _Complex float value);
int vhcall_args_set_complex_double(vhcall_args *args, int index, _Complex double value);
int vhcall_args_set_pointer(vhcall_args *args, enum vhcall_args_intent intent, int index, void *buffer,
                            size_t size_bytes);
int vhcall_args_set_veoshandle(vhcall_args *args, int index);

#ifdef __cplusplus
}
#endif
#endif
