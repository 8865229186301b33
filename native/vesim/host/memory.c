// Allocating VE memory, and HMEM. Calls from one export to another go through the PLT, as AVEO's do.
#include <stdlib.h>
#include <string.h>

#include "common/hmem.h"
#include "host/hooks.h"
#include "host/process.h"

// With a hook registered, an asynchronous allocation or free is followed by a host function that runs the hook.
struct hooked_request {
  struct veo_thr_ctxt *ctx;
  uint64_t id;
  uint64_t operand;  // the size or the address
};

EXPORT int veo_alloc_mem(struct veo_proc_handle *proc, uint64_t *address, size_t size_bytes) {
  if (!context_run(proc->main_context, request_for_command(COMMAND_ALLOC, 0, size_bytes), address)) *address = 0;
  if (!*address) return -1;
  struct hook hook = find_hook((void *)veo_alloc_mem);
  if (hook.function) hook.function(hook.payload, proc, address, size_bytes);
  return 0;
}

EXPORT int veo_free_mem(struct veo_proc_handle *proc, uint64_t address) {
  context_run(proc->main_context, request_for_command(COMMAND_FREE, address, 0), NULL);
  struct hook hook = find_hook((void *)veo_free_mem);
  if (hook.function) hook.function(hook.payload, proc, address);
  return 0;
}

static uint64_t after_alloc(void *argument) {
  struct hooked_request request = *(struct hooked_request *)argument;
  free(argument);
  uint64_t address;
  if (context_wait(request.ctx, request.id, &address) != VEO_COMMAND_OK) return 0;
  struct hook hook = find_hook((void *)veo_alloc_mem_async);
  if (hook.function) hook.function(hook.payload, request.ctx, address, (size_t)request.operand);
  return address;
}

static uint64_t after_free(void *argument) {
  struct hooked_request request = *(struct hooked_request *)argument;
  free(argument);
  if (context_wait(request.ctx, request.id, NULL) != VEO_COMMAND_OK) return UINT64_MAX;
  struct hook hook = find_hook((void *)veo_free_mem_async);
  if (hook.function) hook.function(hook.payload, request.ctx, request.operand);
  return 0;
}

static uint64_t follow_with_hook(void *api, uint64_t (*after)(void *), struct hooked_request request) {
  if (request.id == VEO_REQUEST_ID_INVALID || !find_hook(api).function) return request.id;
  struct hooked_request *copy = allocate(sizeof *copy);
  *copy = request;
  return veo_call_async_vh(request.ctx, after, copy);
}

EXPORT uint64_t veo_alloc_mem_async(struct veo_thr_ctxt *ctx, size_t size_bytes) {
  uint64_t id = context_submit(ctx, request_for_command(COMMAND_ALLOC, 0, size_bytes));
  return follow_with_hook((void *)veo_alloc_mem_async, after_alloc, (struct hooked_request){ctx, id, size_bytes});
}

EXPORT uint64_t veo_free_mem_async(struct veo_thr_ctxt *ctx, uint64_t address) {
  uint64_t id = context_submit(ctx, request_for_command(COMMAND_FREE, address, 0));
  return follow_with_hook((void *)veo_free_mem_async, after_free, (struct hooked_request){ctx, id, address});
}

static void *make_hmem(uint64_t address, int identifier) {
  return (void *)(address | HMEM_VE_BIT | (uint64_t)identifier << HMEM_IDENTIFIER_SHIFT);
}

static bool is_on_ve(const void *hmem) { return (uint64_t)hmem & HMEM_VE_BIT; }

static uint64_t ve_address_of(const void *hmem) { return (uint64_t)hmem & HMEM_ADDRESS_MASK; }

static struct veo_proc_handle *owner_of(const void *hmem) {
  return is_on_ve(hmem) ? process_with_identifier((int)((uint64_t)hmem >> HMEM_IDENTIFIER_SHIFT) % HMEM_MAX_PROCS)
                        : NULL;
}

EXPORT void *veo_set_proc_identifier(void *address, int identifier) {
  return identifier >= 0 && identifier < HMEM_MAX_PROCS ? make_hmem((uint64_t)address, identifier) : NULL;
}

EXPORT struct veo_proc_handle *veo_get_proc_handle_from_hmem(const void *hmem) { return owner_of(hmem); }

EXPORT int veo_get_venum_from_hmem(const void *hmem) {
  const struct veo_proc_handle *proc = veo_get_proc_handle_from_hmem(hmem);
  return proc ? proc->child.node : -1;
}

EXPORT pid_t veo_get_pid_from_hmem(const void *hmem) {
  const struct veo_proc_handle *proc = veo_get_proc_handle_from_hmem(hmem);
  return proc ? proc->child.pid : -1;
}

EXPORT int veo_alloc_hmem(struct veo_proc_handle *proc, void **hmem, size_t size_bytes) {
  if (!proc) {
    *hmem = malloc(size_bytes);
    return *hmem ? 0 : -1;
  }
  if (process_table_size() > HMEM_MAX_PROCS) {
    complain("HMEM works with at most %d VE processes", HMEM_MAX_PROCS);
    return -1;
  }
  uint64_t address;
  int status = veo_alloc_mem(proc, &address, size_bytes);
  if (status != 0) return status;
  *hmem = make_hmem(address, process_identifier(proc));
  struct hook hook = find_hook((void *)veo_alloc_hmem);
  if (hook.function) hook.function(hook.payload, proc, *hmem, size_bytes);
  return 0;
}

EXPORT int veo_free_hmem(void *hmem) {
  if (!veo_is_ve_addr(hmem)) {
    free(hmem);
    return 0;
  }
  struct veo_proc_handle *proc = owner_of(hmem);
  if (!proc) return -1;
  int status = veo_free_mem(proc, ve_address_of(hmem));
  struct hook hook = find_hook((void *)veo_free_hmem);
  if (hook.function) hook.function(hook.payload, proc, hmem);
  return status;
}

static int copy_on_ve(void *to, const void *from, size_t size_bytes) {
  struct veo_proc_handle *proc = veo_get_proc_handle_from_hmem(to);
  if (!proc || proc != veo_get_proc_handle_from_hmem(from)) {
    complain("veo_hmemcpy cannot copy from one VE process to another: copy through the host");
    return -1;
  }
  struct request *request = request_for_command(COMMAND_MEMCPY, ve_address_of(to), size_bytes);
  request->command.source = ve_address_of(from);
  return context_run(proc->main_context, request, NULL) ? 0 : -1;
}

EXPORT int veo_hmemcpy(void *to, const void *from, size_t size_bytes) {
  if (is_on_ve(to) && is_on_ve(from)) return copy_on_ve(to, from, size_bytes);
  if (!is_on_ve(to) && !is_on_ve(from)) {
    memcpy(to, from, size_bytes);
    return 0;
  }
  struct veo_proc_handle *proc = owner_of(is_on_ve(to) ? to : from);
  if (!proc) return -1;
  if (is_on_ve(to)) return veo_write_mem(proc, ve_address_of(to), from, size_bytes);
  return veo_read_mem(proc, to, ve_address_of(from), size_bytes);
}
