// The hooks of -finstrument-functions. When the guessed node is right, they take no lock, make no call and touch one
// cache line of the tree.
#include "frame.h"

__attribute__((noinline)) static void enter_slowly(struct vp_thread *thread, uint64_t address) {
  if (!thread && !(thread = vp_acquire_slowly(true))) return;
  vp_push(thread, &(struct vp_callee){.kind = VP_KIND_FUNCTION, .identity = address, .address = address});
  vp_release(thread);
}

__attribute__((noinline)) static void exit_slowly(struct vp_thread *thread, uint64_t address) {
  if (!thread && !(thread = vp_acquire_slowly(false))) return;
  uint64_t now_ticks = vp_ticks();
  struct vp_frame *frame = vp_find_frame(thread, vp_key(VP_KIND_FUNCTION, address));
  if (frame) {
    vp_unwind(thread, frame, now_ticks);
    vp_pop(thread, now_ticks);
  }
  vp_release(thread);
}

__attribute__((noinline)) static void exit_to_timeline(struct vp_thread *thread, uint64_t ticks) {
  const struct vp_frame *frame = thread->top + 1;
  vp_timeline_add(thread, frame->node, frame->start_ticks, ticks);
  vp_release(thread);
}

VP_EXPORT void __cyg_profile_func_enter(void *function, void *caller) {
  (void)caller;
  uint64_t address = (uintptr_t)function;
  struct vp_thread *thread = vp_self.ready;
  if (VP_UNLIKELY(!thread)) {
    enter_slowly(NULL, address);
    return;
  }
  vp_self.ready = NULL;
  VP_BARRIER();
  struct vp_node *node = *thread->guess;
  if (VP_UNLIKELY(node->key != address || (uintptr_t)thread->top >= (uintptr_t)thread->limit)) {
    enter_slowly(thread, address);
    return;
  }
  vp_frame_open(thread, node, address);
  VP_BARRIER();
  vp_self.ready = thread;
}

VP_EXPORT void __cyg_profile_func_exit(void *function, void *caller) {
  (void)caller;
  uint64_t address = (uintptr_t)function;
  struct vp_thread *thread = vp_self.ready;
  if (VP_UNLIKELY(!thread)) {
    exit_slowly(NULL, address);
    return;
  }
  vp_self.ready = NULL;
  VP_BARRIER();
  if (VP_UNLIKELY(thread->top->match != address)) {
    exit_slowly(thread, address);
    return;
  }
  uint64_t ticks = vp_frame_close(thread, vp_ticks());
  if (VP_UNLIKELY(ticks >= thread->threshold_ticks)) {
    exit_to_timeline(thread, ticks);
    return;
  }
  VP_BARRIER();
  vp_self.ready = thread;
}
