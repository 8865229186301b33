// The hooks of -finstrument-functions. When the guessed node is right, they take no lock and make no call.
#include "frame.h"

// These take the parts of a vp_spot, so that the hooks reach them by a jump and need no stack frame.
__attribute__((noinline)) static void enter_slowly(uint64_t address, uint64_t caller, uint64_t site, uint64_t stack,
                                                   struct vp_thread *thread) {
  if (!thread && !(thread = vp_acquire_slowly(true))) return;
  vp_enter(thread, address, &(struct vp_spot){stack, caller, site});
  vp_release(thread);
}

__attribute__((noinline)) static void exit_slowly(uint64_t address, uint64_t caller, struct vp_thread *thread) {
  if (!thread && !(thread = vp_acquire_slowly(vp_has_inheritance()))) return;
  vp_leave(thread, address, caller);
  vp_release(thread);
}

__attribute__((noinline)) static void exit_with_more_to_do(struct vp_thread *thread, uint64_t ticks) {
  const struct vp_frame *frame = thread->top + 1;
  if (ticks >= thread->threshold_ticks) vp_timeline_add(thread, frame->node, frame->start_ticks, ticks);
  if (thread->throttles) vp_throttle(frame->node, ticks);
  vp_release(thread);
}

VP_EXPORT void __cyg_profile_func_enter(void *function, void *caller) {
  uint64_t address = (uintptr_t)function;
  struct vp_spot spot = {VP_CALLER_STACK(), (uintptr_t)caller, VP_RETURN_ADDRESS()};
  struct vp_thread *thread = vp_self.ready;
  if (VP_UNLIKELY(!thread)) {
    enter_slowly(address, spot.caller, spot.site, spot.stack, NULL);
    return;
  }
  vp_self.ready = NULL;
  VP_BARRIER();
  struct vp_node *node = *thread->guess;
  if (VP_UNLIKELY(node->key != address || node->signature != vp_signature(thread, &spot) ||
                  (uintptr_t)thread->top >= (uintptr_t)thread->limit)) {
    enter_slowly(address, spot.caller, spot.site, spot.stack, thread);
    return;
  }
  vp_frame_open(thread, node, address, &spot);
  VP_BARRIER();
  vp_self.ready = thread;
}

VP_EXPORT void __cyg_profile_func_exit(void *function, void *caller) {
  uint64_t address = (uintptr_t)function;
  struct vp_thread *thread = vp_self.ready;
  if (VP_UNLIKELY(!thread)) {
    exit_slowly(address, (uintptr_t)caller, NULL);
    return;
  }
  vp_self.ready = NULL;
  VP_BARRIER();
  const struct vp_frame *frame = thread->top;
  if (VP_UNLIKELY(frame->match != address || frame->spot.caller != (uintptr_t)caller)) {
    exit_slowly(address, (uintptr_t)caller, thread);
    return;
  }
  if (!frame->start_ticks) {
    vp_frame_close_untimed(thread);
  } else {
    uint64_t ticks = vp_frame_close(thread, vp_ticks());
    if (VP_UNLIKELY(ticks >= thread->threshold_ticks || thread->throttles)) {
      exit_with_more_to_do(thread, ticks);
      return;
    }
  }
  VP_BARRIER();
  vp_self.ready = thread;
}

// Names by which no other copy of the hooks can take the place of these.
#if !defined(VP_STATIC) && !defined(VP_CARD)
void vp_hook_enter(void *function, void *caller) __attribute__((alias("__cyg_profile_func_enter")));
void vp_hook_exit(void *function, void *caller) __attribute__((alias("__cyg_profile_func_exit")));
#endif
