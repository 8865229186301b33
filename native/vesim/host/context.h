// The host's end of a context.
//
// A request waits in `pending` until the channel has room, then in `in_flight` until it is answered, and stays in
// `results` until the program collects it. Whichever thread submits, peeks or waits moves the queues along. The
// progress thread does so while something is pending, and it alone runs host functions, once nothing is in flight.
#pragma once

#include "host/child.h"
#include "host/request.h"

struct veo_thr_ctxt {
  struct veo_proc_handle *proc;
  struct child *child;
  int index;  // 0 for the main context, then in order of opening
  int segment;
  size_t capacity_bytes;
  uint64_t frame_area_end;
  pthread_mutex_t submit_lock;  // recursive, and taken before `lock`
  pthread_t progress_thread;

  pthread_mutex_t lock;  // guards the rest
  pthread_cond_t changed;
  struct channel *channel;
  bool has_started;
  bool has_ended;
  bool is_stopping;
  int running_host_functions;
  uint64_t next_id;
  uint32_t sent_count;
  uint32_t collected_count;
  size_t next_payload_offset;
  uint64_t next_liveness_check_ns;
  struct request_queue pending;
  struct request_queue in_flight;
  struct request_table results;
};

// Creates the channel. Complains and returns null on failure.
struct veo_thr_ctxt *context_create(struct veo_proc_handle *proc, struct child *child, int index);

// Starts the progress thread, which for the main context starts the VE process, and waits for the VE thread.
bool context_start(struct veo_thr_ctxt *ctx);

// Takes over the request and returns its id, or VEO_REQUEST_ID_INVALID if the context has ended.
uint64_t context_submit(struct veo_thr_ctxt *ctx, struct request *request);

// Both return an enum veo_command_state, and hand out a result once.
int context_peek(struct veo_thr_ctxt *ctx, uint64_t id, uint64_t *result);
int context_wait(struct veo_thr_ctxt *ctx, uint64_t id, uint64_t *result);

// Submits and waits. Returns whether the request succeeded.
bool context_run(struct veo_thr_ctxt *ctx, struct request *request, uint64_t *result);

bool context_has_ended(struct veo_thr_ctxt *ctx);

// Lets the queue drain until the deadline, then ends the VE thread (for the main context, the VE process).
void context_stop(struct veo_thr_ctxt *ctx, uint64_t deadline_ns);

// After the stop: gives back the channel and the results. What is left still refuses requests cleanly.
void context_release(struct veo_thr_ctxt *ctx);
