// Launching kernels and host functions, and collecting results.
#include <string.h>

#include "host/arguments.h"
#include "host/copies.h"
#include "host/libraries.h"

static void carry_frame(struct request *request, size_t size_bytes) {
  struct command *call = &request->command;
  call->source = request->frame->address;
  call->size_bytes = size_bytes;
  call->payload_bytes = data_offset_in_payload(call);
  if (call->flags & COMMAND_FRAME_IN) {
    request->input = request->frame->image;
    call->payload_bytes += size_bytes;
  }
  if (call->flags & COMMAND_FRAME_OUT) request->output = request->frame->image;
}

static uint64_t result_of_frame(void *frame) { return ((const struct frame *)frame)->result; }

// What does not fit in the call goes ahead of it as a write and comes back as a read. The program gets the id of a
// last request, which runs on the host and copies the OUT arguments back.
static uint64_t submit_large_call(struct veo_thr_ctxt *ctx, struct request *call, size_t carried_bytes) {
  struct frame *frame = call->frame;
  uint8_t flags = call->command.flags;
  carry_frame(call, carried_bytes);
  call->frame = NULL;
  call->is_internal = true;
  call->result_copy = &frame->result;
  struct copy rest = {COMMAND_WRITE, true, frame->image + carried_bytes, frame->address + carried_bytes,
                      frame->size_bytes - carried_bytes};
  struct request *last = request_for_host(result_of_frame, frame, NULL);
  last->frame = frame;

  pthread_mutex_lock(&ctx->submit_lock);
  if (flags & COMMAND_FRAME_IN) submit_copy(ctx, rest);
  context_submit(ctx, call);
  rest.direction = COMMAND_READ;
  if (flags & COMMAND_FRAME_OUT) submit_copy(ctx, rest);
  uint64_t id = context_submit(ctx, last);
  pthread_mutex_unlock(&ctx->submit_lock);
  return id;
}

static uint64_t submit_call(struct veo_thr_ctxt *ctx, uint64_t address, const struct veo_args *args) {
  struct request *call = address && args ? request_for_call(address, args, ctx->frame_area_end) : NULL;
  if (!call) return VEO_REQUEST_ID_INVALID;
  if (call->frame) {
    size_t room_bytes = ctx->capacity_bytes - data_offset_in_payload(&call->command);
    if (call->frame->size_bytes > room_bytes) return submit_large_call(ctx, call, room_bytes);
    carry_frame(call, call->frame->size_bytes);
  }
  return context_submit(ctx, call);
}

EXPORT uint64_t veo_call_async(struct veo_thr_ctxt *ctx, uint64_t address, struct veo_args *args) {
  return submit_call(ctx, address, args);
}

EXPORT uint64_t veo_call_async_by_name(struct veo_thr_ctxt *ctx, uint64_t library, const char *name,
                                       struct veo_args *args) {
  if (strlen(name) > VEO_SYMNAME_LEN_MAX) return VEO_REQUEST_ID_INVALID;  // AVEO says nothing here.
  return submit_call(ctx, look_up_symbol(ctx->proc, library, name), args);
}

EXPORT int veo_call_sync(struct veo_proc_handle *proc, uint64_t address, struct veo_args *args, uint64_t *result) {
  struct veo_thr_ctxt *ctx = proc->main_context;
  return context_wait(ctx, submit_call(ctx, address, args), result) == VEO_COMMAND_OK ? 0 : -1;
}

EXPORT uint64_t veo_call_async_vh(struct veo_thr_ctxt *ctx, uint64_t (*function)(void *), void *argument) {
  return function ? context_submit(ctx, request_for_host(function, argument, "host")) : VEO_REQUEST_ID_INVALID;
}

EXPORT int veo_call_peek_result(struct veo_thr_ctxt *ctx, uint64_t request, uint64_t *result) {
  return context_peek(ctx, request, result);
}

EXPORT int veo_call_wait_result(struct veo_thr_ctxt *ctx, uint64_t request, uint64_t *result) {
  return context_wait(ctx, request, result);
}

EXPORT void veo_req_block_begin(struct veo_thr_ctxt *ctx) { pthread_mutex_lock(&ctx->submit_lock); }

EXPORT void veo_req_block_end(struct veo_thr_ctxt *ctx) { pthread_mutex_unlock(&ctx->submit_lock); }
