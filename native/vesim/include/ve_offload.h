// The host side of VE Offloading (VEO), as the stand-in implements it. Binary compatible with AVEO 3.0.2.
#ifndef VESIM_VE_OFFLOAD_H
#define VESIM_VE_OFFLOAD_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <unistd.h>

#include "veo_hmem.h"

#define VEO_API_VERSION 16
#define VEO_SYMNAME_LEN_MAX (255)
#define VEO_MAX_NUM_ARGS (256)
#define VEO_REQUEST_ID_INVALID (~0UL)

#ifdef __cplusplus
extern "C" {
#endif

enum veo_context_state { VEO_STATE_UNKNOWN, VEO_STATE_RUNNING, VEO_STATE_SYSCALL, VEO_STATE_BLOCKED, VEO_STATE_EXIT };
enum veo_command_state { VEO_COMMAND_OK, VEO_COMMAND_EXCEPTION, VEO_COMMAND_ERROR, VEO_COMMAND_UNFINISHED };
enum veo_queue_state { VEO_QUEUE_READY, VEO_QUEUE_CLOSED };
enum veo_args_intent { VEO_INTENT_IN, VEO_INTENT_INOUT, VEO_INTENT_OUT };

struct veo_args;
struct veo_proc_handle;
struct veo_thr_ctxt;
struct veo_thr_ctxt_attr;

const char *veo_version_string(void);
int veo_api_version(void);
int veo_get_ve_arch(int node);

// Processes. Node -1 stands for VE_NODE_NUMBER.
struct veo_proc_handle *veo_proc_create(int node);
struct veo_proc_handle *veo_proc_create_static(int node, char *veorun);
int veo_proc_destroy(struct veo_proc_handle *proc);
int veo_proc_identifier(struct veo_proc_handle *proc);

// Libraries. Library 0 stands for the symbols linked into a static veorun.
uint64_t veo_load_library(struct veo_proc_handle *proc, const char *path);
int veo_unload_library(struct veo_proc_handle *proc, uint64_t library);
uint64_t veo_get_sym(struct veo_proc_handle *proc, uint64_t library, const char *name);

// Contexts. Each is a VE thread that runs its requests in order.
struct veo_thr_ctxt *veo_context_open(struct veo_proc_handle *proc);
struct veo_thr_ctxt *veo_context_open_with_attr(struct veo_proc_handle *proc, struct veo_thr_ctxt_attr *attr);
int veo_context_close(struct veo_thr_ctxt *ctx);
void veo_context_sync(struct veo_thr_ctxt *ctx);
int veo_get_context_state(struct veo_thr_ctxt *ctx);
int veo_num_contexts(struct veo_proc_handle *proc);
struct veo_thr_ctxt *veo_get_context(struct veo_proc_handle *proc, int index);
struct veo_thr_ctxt_attr *veo_alloc_thr_ctxt_attr(void);
int veo_free_thr_ctxt_attr(struct veo_thr_ctxt_attr *attr);
int veo_set_thr_ctxt_stacksize(struct veo_thr_ctxt_attr *attr, size_t size_bytes);
int veo_get_thr_ctxt_stacksize(struct veo_thr_ctxt_attr *attr, size_t *size_bytes);

// Arguments. They are copied when a call is submitted.
struct veo_args *veo_args_alloc(void);
void veo_args_clear(struct veo_args *args);
void veo_args_free(struct veo_args *args);
int veo_args_set_i64(struct veo_args *args, int index, int64_t value);
int veo_args_set_u64(struct veo_args *args, int index, uint64_t value);
int veo_args_set_i32(struct veo_args *args, int index, int32_t value);
int veo_args_set_u32(struct veo_args *args, int index, uint32_t value);
int veo_args_set_i16(struct veo_args *args, int index, int16_t value);
int veo_args_set_u16(struct veo_args *args, int index, uint16_t value);
int veo_args_set_i8(struct veo_args *args, int index, int8_t value);
int veo_args_set_u8(struct veo_args *args, int index, uint8_t value);
int veo_args_set_double(struct veo_args *args, int index, double value);
int veo_args_set_float(struct veo_args *args, int index, float value);
int veo_args_set_hmem(struct veo_args *args, int index, void *hmem);
int veo_args_set_stack(struct veo_args *args, enum veo_args_intent intent, int index, char *buffer, size_t size_bytes);

// Calls. The asynchronous ones return a request id, and wait and peek return an enum veo_command_state.
int veo_call_sync(struct veo_proc_handle *proc, uint64_t address, struct veo_args *args, uint64_t *result);
uint64_t veo_call_async(struct veo_thr_ctxt *ctx, uint64_t address, struct veo_args *args);
uint64_t veo_call_async_by_name(struct veo_thr_ctxt *ctx, uint64_t library, const char *name, struct veo_args *args);
uint64_t veo_call_async_vh(struct veo_thr_ctxt *ctx, uint64_t (*function)(void *), void *argument);
int veo_call_peek_result(struct veo_thr_ctxt *ctx, uint64_t request, uint64_t *result);
int veo_call_wait_result(struct veo_thr_ctxt *ctx, uint64_t request, uint64_t *result);
void veo_req_block_begin(struct veo_thr_ctxt *ctx);
void veo_req_block_end(struct veo_thr_ctxt *ctx);

// VE memory.
int veo_alloc_mem(struct veo_proc_handle *proc, uint64_t *address, size_t size_bytes);
int veo_free_mem(struct veo_proc_handle *proc, uint64_t address);
int veo_read_mem(struct veo_proc_handle *proc, void *to, uint64_t from, size_t size_bytes);
int veo_write_mem(struct veo_proc_handle *proc, uint64_t to, const void *from, size_t size_bytes);
uint64_t veo_alloc_mem_async(struct veo_thr_ctxt *ctx, size_t size_bytes);
uint64_t veo_free_mem_async(struct veo_thr_ctxt *ctx, uint64_t address);
uint64_t veo_async_read_mem(struct veo_thr_ctxt *ctx, void *to, uint64_t from, size_t size_bytes);
uint64_t veo_async_write_mem(struct veo_thr_ctxt *ctx, uint64_t to, const void *from, size_t size_bytes);

// HMEM: pointers that say which process's memory they point to.
int veo_alloc_hmem(struct veo_proc_handle *proc, void **hmem, size_t size_bytes);
int veo_free_hmem(void *hmem);
int veo_hmemcpy(void *to, const void *from, size_t size_bytes);
void *veo_set_proc_identifier(void *address, int identifier);
struct veo_proc_handle *veo_get_proc_handle_from_hmem(const void *hmem);
pid_t veo_get_pid_from_hmem(const void *hmem);
int veo_get_venum_from_hmem(const void *hmem);

// Hooks run after the allocation or free function whose address is `api`, with the payload and its arguments.
void veo_register_hook(void *api, void (*hook)(void *, ...), void *payload);
void *veo_get_hook(void *api);
void veo_unregister_hook(void *api);
void veo_register_hmem_hook_functions(void (*on_alloc)(void *, size_t), void (*on_free)(uint64_t));
void veo_unregister_hmem_hook_functions(void);

#ifdef __cplusplus
}
#endif
#endif
