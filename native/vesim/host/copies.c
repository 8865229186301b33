// Copies between host and VE memory. They are cut where AVEO cuts them, because each fragment uses up a request id
// and counts for veo_prev_req_result.
#include "host/copies.h"

#include <stdlib.h>

#include "common/settings.h"
#include "host/process.h"

static size_t size_setting(const char *name, size_t fallback_bytes) {
  int value;
  return parse_int(getenv(name), &value) && value > 0 ? (size_t)value : fallback_bytes;
}

static size_t fragment_bytes(const struct veo_thr_ctxt *ctx, const struct copy *copy) {
  bool is_read = copy->direction == COMMAND_READ;
  size_t size = copy->size_bytes;
  size_t usual = size_setting(is_read ? "VEO_RECVFRAG" : "VEO_SENDFRAG", ctx->capacity_bytes < 8 * MIB ? MIB : 4 * MIB);
  size_t cut = size_setting(is_read ? "VEO_RECVCUT" : "VEO_SENDCUT", 2 * MIB);
  size_t pieces = 1;
  if (size > cut / 3) pieces = 2;
  if (size > cut / 2) pieces = is_read ? 4 : 3;
  if (size > cut) pieces = is_read ? 5 : 4;
  size_t fragment = size < 5 * usual ? round_up(size / pieces, 8) : usual;
  size_t largest = ctx->capacity_bytes - PAYLOAD_HEADER_BYTES;
  return fragment > 0 && fragment < largest ? fragment : largest;
}

static uint64_t copy_nothing(void *unused) {
  (void)unused;
  return 0;
}

static struct request *request_for_fragment(const struct copy *copy, size_t offset, size_t size_bytes) {
  struct request *request = request_for_command(copy->direction, copy->ve_address + offset, size_bytes);
  if (copy->direction == COMMAND_READ) {
    request->output = copy->host_address + offset;
    request->command.source = (uint64_t)request->output;
  } else {
    request->input = copy->host_address + offset;
  }
  if (offset + size_bytes < copy->size_bytes) request->command.flags |= COMMAND_CONTINUES;
  if (copy->is_for_frame) request->command.flags |= COMMAND_FOR_FRAME;
  request->is_internal = request->command.flags != 0;
  return request;
}

uint64_t submit_copy(struct veo_thr_ctxt *ctx, struct copy copy) {
  if (copy.size_bytes == 0) {
    return context_submit(ctx, request_for_host(copy_nothing, NULL, copy.direction == COMMAND_READ ? "read" : "write"));
  }
  size_t step_bytes = fragment_bytes(ctx, &copy);
  uint64_t id = 0;
  pthread_mutex_lock(&ctx->submit_lock);
  for (size_t offset = 0; offset < copy.size_bytes && id != VEO_REQUEST_ID_INVALID; offset += step_bytes) {
    size_t left_bytes = copy.size_bytes - offset;
    id = context_submit(ctx, request_for_fragment(&copy, offset, left_bytes < step_bytes ? left_bytes : step_bytes));
  }
  pthread_mutex_unlock(&ctx->submit_lock);
  return id;
}

static uint64_t submit_read(struct veo_thr_ctxt *ctx, void *to, uint64_t from, size_t size_bytes) {
  return submit_copy(ctx, (struct copy){COMMAND_READ, false, to, from, size_bytes});
}

static uint64_t submit_write(struct veo_thr_ctxt *ctx, uint64_t to, const void *from, size_t size_bytes) {
  return submit_copy(ctx, (struct copy){COMMAND_WRITE, false, (char *)from, to, size_bytes});
}

EXPORT uint64_t veo_async_read_mem(struct veo_thr_ctxt *ctx, void *to, uint64_t from, size_t size_bytes) {
  return submit_read(ctx, to, from, size_bytes);
}

EXPORT uint64_t veo_async_write_mem(struct veo_thr_ctxt *ctx, uint64_t to, const void *from, size_t size_bytes) {
  return submit_write(ctx, to, from, size_bytes);
}

EXPORT int veo_read_mem(struct veo_proc_handle *proc, void *to, uint64_t from, size_t size_bytes) {
  struct veo_thr_ctxt *ctx = proc->main_context;
  return context_wait(ctx, submit_read(ctx, to, from, size_bytes), NULL) == VEO_COMMAND_OK ? 0 : -1;
}

EXPORT int veo_write_mem(struct veo_proc_handle *proc, uint64_t to, const void *from, size_t size_bytes) {
  struct veo_thr_ctxt *ctx = proc->main_context;
  return context_wait(ctx, submit_write(ctx, to, from, size_bytes), NULL) == VEO_COMMAND_OK ? 0 : -1;
}
