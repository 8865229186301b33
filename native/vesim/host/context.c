#include "host/context.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/shm.h>

#include "common/settings.h"
#include "host/arguments.h"

#define LIVENESS_PERIOD_NS (10 * NS_PER_MS)
#define NO_ROOM SIZE_MAX

// AVEO's payload buffer has 4 MiB for each OpenMP thread, less its own bookkeeping. Its size decides how copies are
// cut up, and so which request ids a program sees.
static size_t channel_capacity_bytes(void) {
  enum { DEFAULT_THREADS = 4, MOST_THREADS = 64, BOOKKEEPING_BYTES = 6160 };
  int threads;
  if (!parse_int(getenv("VE_OMP_NUM_THREADS"), &threads) || threads < 1) threads = DEFAULT_THREADS;
  if (threads > MOST_THREADS) threads = MOST_THREADS;
  return (4 * MIB * threads - BOOKKEEPING_BYTES) / 64 * 64;
}

struct veo_thr_ctxt *context_create(struct veo_proc_handle *proc, struct child *child, int index) {
  size_t capacity_bytes = channel_capacity_bytes();
  int segment = shmget(IPC_PRIVATE, sizeof(struct channel) + capacity_bytes, SHM_NORESERVE | 0600);
  struct channel *channel = segment < 0 ? (void *)-1 : shmat(segment, NULL, 0);
  if (channel == (void *)-1) complain("cannot get shared memory for a context: %s", strerror(errno));
  // Linux lets the VE process attach a removed segment, and frees it when both have gone, however they end.
  if (segment >= 0) shmctl(segment, IPC_RMID, NULL);
  if (channel == (void *)-1) return NULL;
  channel->capacity_bytes = capacity_bytes;
  channel->context_index = index;

  struct veo_thr_ctxt *ctx = allocate(sizeof *ctx);
  *ctx = (struct veo_thr_ctxt){
      .proc = proc,
      .child = child,
      .index = index,
      .segment = segment,
      .capacity_bytes = capacity_bytes,
      .channel = channel,
      .submit_lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP,
      .lock = PTHREAD_MUTEX_INITIALIZER,
      .changed = PTHREAD_COND_INITIALIZER,
  };
  return ctx;
}

static void finish(struct request *request, int status, uint64_t result) {
  request->status = status;
  request->result = result;
  if (request->result_copy) *request->result_copy = result;
  if (request->frame && status == VEO_COMMAND_OK) frame_copy_out(request->frame);
  frame_free(request->frame);
  request->frame = NULL;
  if (request->is_internal) request_free(request);
}

static void end_context(struct veo_thr_ctxt *ctx) {
  ctx->has_ended = true;
  while (ctx->in_flight.first) finish(queue_pop(&ctx->in_flight), VEO_COMMAND_ERROR, 0);
  while (ctx->pending.first) finish(queue_pop(&ctx->pending), VEO_COMMAND_ERROR, 0);
  event_signal(&ctx->channel->progress);
}

static void collect_answers(struct veo_thr_ctxt *ctx) {
  while (ctx->in_flight.first && ctx->collected_count != ctx->channel->answered) {
    const struct command *answer = &ctx->channel->commands[ctx->collected_count++ % CHANNEL_COMMANDS];
    struct request *request = queue_pop(&ctx->in_flight);
    if (answer->status == VEO_COMMAND_OK) {
      request_read_answer(request, ctx->channel->payloads + request->command.payload_offset);
    }
    finish(request, answer->status, answer->result);
    if (answer->status != VEO_COMMAND_OK) end_context(ctx);
  }
}

// Payloads are freed in order, so those in use run from the oldest in flight to the next offset, around the end.
static size_t find_room(const struct veo_thr_ctxt *ctx, size_t size_bytes) {
  if (!ctx->in_flight.first) return 0;
  if (ctx->sent_count - ctx->collected_count == CHANNEL_COMMANDS) return NO_ROOM;
  size_t oldest = ctx->in_flight.first->command.payload_offset;
  size_t next = ctx->next_payload_offset;
  if (next <= oldest) return next + size_bytes <= oldest ? next : NO_ROOM;
  if (next + size_bytes <= ctx->capacity_bytes) return next;
  return size_bytes <= oldest ? 0 : NO_ROOM;
}

static bool send_next(struct veo_thr_ctxt *ctx) {
  size_t room_bytes = request_room_bytes(ctx->pending.first);
  size_t offset = find_room(ctx, room_bytes);
  if (offset == NO_ROOM) return false;
  struct request *request = queue_pop(&ctx->pending);
  request->command.id = request->id;
  request->command.payload_offset = offset;
  request_write_payload(request, ctx->channel->payloads + offset);
  request->command.sent_ns = now_ns();
  ctx->next_payload_offset = offset + room_bytes;
  ctx->channel->commands[ctx->sent_count++ % CHANNEL_COMMANDS] = request->command;
  queue_push(&ctx->in_flight, request);
  event_signal(&ctx->channel->sent);
  return true;
}

static bool on_progress_thread(const struct veo_thr_ctxt *ctx) {
  return pthread_equal(pthread_self(), ctx->progress_thread);
}

// A host function holds back the requests behind it, unless it uses the context itself.
static bool may_start_requests(const struct veo_thr_ctxt *ctx) {
  return ctx->running_host_functions == 0 || on_progress_thread(ctx);
}

static void advance(struct veo_thr_ctxt *ctx) {
  collect_answers(ctx);
  while (ctx->pending.first && !ctx->pending.first->host_function && may_start_requests(ctx) && send_next(ctx)) {
  }
}

static bool run_host_function_if_due(struct veo_thr_ctxt *ctx) {
  if (!ctx->pending.first || !ctx->pending.first->host_function || ctx->in_flight.first) return false;
  if (!on_progress_thread(ctx)) return false;
  struct request *request = queue_pop(&ctx->pending);
  struct truth_request truth = {.kind = request->truth_kind,
                                .context_index = ctx->index,
                                .id = request->id,
                                .submit_ns = request->command.submit_ns};
  ctx->running_host_functions++;
  pthread_mutex_unlock(&ctx->lock);
  truth.start_ns = now_ns();
  uint64_t result = request->host_function(request->host_argument);
  truth.end_ns = now_ns();
  if (truth.kind) truth_write_request(&ctx->child->truth, &truth);
  pthread_mutex_lock(&ctx->lock);
  ctx->running_host_functions--;
  finish(request, VEO_COMMAND_OK, result);
  if (ctx->channel) event_signal(&ctx->channel->progress);
  return true;
}

static void check_liveness(struct veo_thr_ctxt *ctx) {
  uint64_t now = now_ns();
  if (ctx->has_ended || now < ctx->next_liveness_check_ns) return;
  ctx->next_liveness_check_ns = now + LIVENESS_PERIOD_NS;
  if (!child_has_ended(ctx->child)) return;
  collect_answers(ctx);
  end_context(ctx);
}

// Moves the queues along until `is_done`, with the lock held except while it waits. False if the deadline came first.
static bool advance_until(struct veo_thr_ctxt *ctx, bool (*is_done)(const struct veo_thr_ctxt *, uint64_t), uint64_t id,
                          uint64_t deadline_ns) {
  while (ctx->channel) {
    struct event *progress = &ctx->channel->progress;
    uint32_t seen = progress->count;
    advance(ctx);
    if (is_done(ctx, id)) return true;
    if (run_host_function_if_due(ctx)) continue;
    pthread_mutex_unlock(&ctx->lock);
    bool signalled = event_wait(progress, seen, LIVENESS_PERIOD_NS);
    pthread_mutex_lock(&ctx->lock);
    if (signalled) continue;
    if (now_ns() > deadline_ns) return false;
    check_liveness(ctx);
  }
  return true;
}

static bool is_ready(const struct veo_thr_ctxt *ctx, uint64_t unused) {
  (void)unused;
  return ctx->channel->frame_area_end || ctx->has_ended;
}

static bool is_nothing_pending(const struct veo_thr_ctxt *ctx, uint64_t unused) {
  (void)unused;
  return !ctx->pending.first;
}

static bool is_finished(const struct veo_thr_ctxt *ctx, uint64_t id) {
  const struct request *request = table_find(&ctx->results, id);
  return !request || request->status != VEO_COMMAND_UNFINISHED;
}

static void *progress_main(void *argument) {
  struct veo_thr_ctxt *ctx = argument;
  if (ctx->index == 0) child_start(ctx->child);
  pthread_mutex_lock(&ctx->lock);
  ctx->has_started = true;
  pthread_cond_broadcast(&ctx->changed);
  while (!ctx->is_stopping) {
    if (ctx->pending.first) {
      advance_until(ctx, is_nothing_pending, 0, UINT64_MAX);
    } else {
      pthread_cond_wait(&ctx->changed, &ctx->lock);
    }
  }
  pthread_mutex_unlock(&ctx->lock);
  return NULL;
}

bool context_start(struct veo_thr_ctxt *ctx) {
  pthread_mutex_lock(&ctx->lock);
  int error = pthread_create(&ctx->progress_thread, NULL, progress_main, ctx);
  if (error) {
    complain("cannot start a context's progress thread: %s", strerror(error));
    ctx->has_ended = true;
  } else {
    while (!ctx->has_started) pthread_cond_wait(&ctx->changed, &ctx->lock);
    advance_until(ctx, is_ready, 0, UINT64_MAX);
    ctx->frame_area_end = ctx->channel->frame_area_end;
  }
  bool is_running = !ctx->has_ended;
  pthread_mutex_unlock(&ctx->lock);
  return is_running;
}

// Opening and closing a context take no number from AVEO's sequence, so their ids lie far from it.
static uint64_t issue_id(struct veo_thr_ctxt *ctx, const struct request *request) {
  if (request->command.kind == COMMAND_OPEN) return VEO_REQUEST_ID_INVALID - 1;
  if (request->command.kind == COMMAND_CLOSE) return VEO_REQUEST_ID_INVALID - 2;
  return ctx->next_id++;
}

uint64_t context_submit(struct veo_thr_ctxt *ctx, struct request *request) {
  uint64_t id = VEO_REQUEST_ID_INVALID;
  pthread_mutex_lock(&ctx->submit_lock);
  pthread_mutex_lock(&ctx->lock);
  if (ctx->has_ended) {
    request_free(request);
  } else {
    id = request->id = issue_id(ctx, request);
    if (!request->is_internal) table_add(&ctx->results, request);
    queue_push(&ctx->pending, request);
    advance(ctx);
    if (ctx->pending.first) pthread_cond_broadcast(&ctx->changed);
  }
  pthread_mutex_unlock(&ctx->lock);
  pthread_mutex_unlock(&ctx->submit_lock);
  return id;
}

static int take_result(struct veo_thr_ctxt *ctx, uint64_t id, uint64_t *result) {
  struct request *request = table_find(&ctx->results, id);
  if (!request) return VEO_COMMAND_ERROR;
  int status = request->status;
  if (status == VEO_COMMAND_UNFINISHED) return status;
  if (result) *result = request->result;
  table_remove(&ctx->results, request);
  request_free(request);
  return status;
}

// A thread that does nothing but peek may be keeping the VE's thread off a core, so it naps until there is news.
static void nap_if_spinning(struct event *progress, uint32_t seen) {
  enum { LONGEST_GAP_NS = 2000, PATIENCE_NS = 50000, NAP_NS = 100000 };
  static _Thread_local uint64_t spin_start_ns;
  static _Thread_local uint64_t last_peek_ns;
  uint64_t now = now_ns();
  if (now - last_peek_ns > LONGEST_GAP_NS) spin_start_ns = now;
  last_peek_ns = now;
  if (now - spin_start_ns > PATIENCE_NS) event_sleep(progress, seen, NAP_NS);
}

int context_peek(struct veo_thr_ctxt *ctx, uint64_t id, uint64_t *result) {
  pthread_mutex_lock(&ctx->lock);
  struct event *progress = ctx->channel ? &ctx->channel->progress : NULL;
  uint32_t seen = progress ? progress->count : 0;
  advance(ctx);
  if (!is_finished(ctx, id)) check_liveness(ctx);
  int status = take_result(ctx, id, result);
  pthread_mutex_unlock(&ctx->lock);
  if (status == VEO_COMMAND_UNFINISHED && progress) nap_if_spinning(progress, seen);
  return status;
}

int context_wait(struct veo_thr_ctxt *ctx, uint64_t id, uint64_t *result) {
  pthread_mutex_lock(&ctx->lock);
  advance_until(ctx, is_finished, id, UINT64_MAX);
  int status = take_result(ctx, id, result);
  pthread_mutex_unlock(&ctx->lock);
  return status;
}

bool context_run(struct veo_thr_ctxt *ctx, struct request *request, uint64_t *result) {
  return context_wait(ctx, context_submit(ctx, request), result) == VEO_COMMAND_OK;
}

bool context_has_ended(struct veo_thr_ctxt *ctx) {
  pthread_mutex_lock(&ctx->lock);
  collect_answers(ctx);
  check_liveness(ctx);
  bool has_ended = ctx->has_ended;
  pthread_mutex_unlock(&ctx->lock);
  return has_ended;
}

void context_stop(struct veo_thr_ctxt *ctx, uint64_t deadline_ns) {
  uint64_t id = context_submit(ctx, request_for_command(COMMAND_CLOSE, 0, 0));
  pthread_mutex_lock(&ctx->lock);
  bool has_drained = advance_until(ctx, is_finished, id, deadline_ns);
  end_context(ctx);
  bool has_started = ctx->has_started;
  pthread_mutex_unlock(&ctx->lock);
  if (!has_started) return;
  if (!has_drained && !child_has_ended(ctx->child)) kill(ctx->child->pid, SIGTERM);
  // The process goes first, or the end of the progress thread would send it SIGTERM.
  if (ctx->index == 0) child_reap(ctx->child);

  pthread_mutex_lock(&ctx->lock);
  ctx->is_stopping = true;
  pthread_cond_broadcast(&ctx->changed);
  bool is_in_host_function = ctx->running_host_functions > 0;
  pthread_mutex_unlock(&ctx->lock);
  if (is_in_host_function) {
    pthread_detach(ctx->progress_thread);
  } else {
    pthread_join(ctx->progress_thread, NULL);
  }
}

void context_release(struct veo_thr_ctxt *ctx) {
  pthread_mutex_lock(&ctx->lock);
  shmdt(ctx->channel);
  ctx->channel = NULL;
  // A host function that closed its own context still has to finish its request.
  if (ctx->running_host_functions == 0) table_free(&ctx->results);
  pthread_mutex_unlock(&ctx->lock);
}
