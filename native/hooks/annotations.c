// The functions of veprof.h.
#include <string.h>

#include "thread.h"
#include "veprof.h"

static struct vp_callee region(const char *name) {
  size_t length = strlen(name);
  return (struct vp_callee){.kind = VP_KIND_REGION, .identity = vp_hash(name, length), .name = name};
}

VP_EXPORT void veprof_region_begin(const char *name) {
  struct vp_thread *thread = name ? vp_acquire(true) : NULL;
  if (!thread) return;
  vp_drop_abandoned(thread, VP_CALLER_STACK());
  struct vp_callee callee = region(name);
  vp_push(thread, &callee);
  vp_release(thread);
}

static bool has_only_regions_above(const struct vp_thread *thread, const struct vp_frame *frame) {
  for (const struct vp_frame *above = thread->top; above > frame; above--) {
    if ((above->match & VP_KEY_MASK) >> VP_KEY_KIND_SHIFT != VP_KIND_REGION) return false;
  }
  return true;
}

VP_EXPORT void veprof_region_end(const char *name) {
  struct vp_thread *thread = name ? vp_acquire(true) : NULL;
  if (!thread) return;
  vp_drop_abandoned(thread, VP_CALLER_STACK());
  uint64_t now_ticks = vp_ticks();
  const struct vp_frame *frame = vp_find_frame(thread, vp_key(VP_KIND_REGION, region(name).identity));
  if (!frame) {
    vp_warn("region \"%.200s\" was ended without being open", name);
  } else if (!has_only_regions_above(thread, frame)) {
    vp_warn("region \"%.200s\" was ended in another function than the one that began it", name);
  } else {
    vp_unwind(thread, frame, now_ticks);
    vp_pop(thread, now_ticks);
  }
  vp_release(thread);
}

VP_EXPORT void veprof_pause(void) {
  struct vp_guard guard;
  vp_lock(&guard);
  __atomic_store_n(&vp_process.paused, true, __ATOMIC_SEQ_CST);
  vp_threads_alert();
  vp_unlock(&guard);
}

VP_EXPORT void veprof_resume(void) { __atomic_store_n(&vp_process.paused, false, __ATOMIC_SEQ_CST); }

static void record_moment(enum vp_event_type type, const char *name, double value) {
  if (!name || vp_process.paused || !vp_recording()) return;
  struct vp_event event = {.type = (uint16_t)type, .name = vp_intern(name, strlen(name))};
  memcpy(&event.a, &value, sizeof value);
  event.start_ticks = event.end_ticks = vp_ticks();
  vp_record(&event);
}

VP_EXPORT void veprof_mark(const char *name) { record_moment(VP_EVENT_MARK, name, 0); }
VP_EXPORT void veprof_counter(const char *name, double value) { record_moment(VP_EVENT_COUNTER, name, value); }
