// The accounting of one call, shared by the hooks and the slow paths.
#pragma once

#include "thread.h"

static inline void vp_frame_open(struct vp_thread *thread, struct vp_node *node, uint64_t match) {
  struct vp_frame *frame = ++thread->top;
  frame->match = match;
  frame->node = node;
  thread->guess = &node->first_guess;
  node->calls++;
#ifdef VP_CARD
  frame->start_cycles = vp_cycles();
#endif
  node->open_ticks = frame->start_ticks = vp_ticks();
}

// Returns how long the call took.
static inline uint64_t vp_frame_close(struct vp_thread *thread, uint64_t now_ticks) {
  const struct vp_frame *frame = thread->top--;
  struct vp_node *node = frame->node;
  uint64_t ticks = now_ticks - frame->start_ticks;
#ifdef VP_CARD
  node->cycles += vp_cycles() - frame->start_cycles;
#endif
  if (VP_UNLIKELY(ticks > node->max_ticks)) {
    // Two cores' counters may differ a little, and the thread may have moved.
    if ((int64_t)ticks < 0) ticks = 0;
    if (ticks > node->max_ticks) node->max_ticks = ticks;
  }
  if (VP_UNLIKELY(ticks < node->min_ticks)) node->min_ticks = ticks;
  node->open_ticks = 0;
  node->total_ticks += ticks;
  thread->guess = &node->next_guess;
  return ticks;
}
