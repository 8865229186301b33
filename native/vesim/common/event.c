#include "common/event.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base.h"

enum { SPIN_NS = 200000, SPINS_PER_CLOCK_READ = 32, YIELD_BACKOFF_NS = 100000000 };

void event_signal(struct event *event) {
  atomic_store_explicit(&event->signaller_cpu, sched_getcpu(), memory_order_relaxed);
  event->count++;
  if (event->sleepers) syscall(SYS_futex, &event->count, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

// Two threads that take turns to sleep stay on one core for good, while two that yield are soon moved apart. But on a
// crowded core a yield gives a stranger a whole time slice, so a slow one rules out more for a while.
static bool yield_to_signaller(struct event *event, uint32_t seen) {
  static _Thread_local uint64_t next_try_ns;
  uint64_t now = now_ns();
  if (now < next_try_ns) return false;
  for (uint64_t deadline_ns = now + SPIN_NS; event->count == seen && now < deadline_ns;) {
    uint64_t yield_start_ns = now;
    sched_yield();
    now = now_ns();
    if (now - yield_start_ns > SPIN_NS) next_try_ns = now + YIELD_BACKOFF_NS;
  }
  return event->count != seen;
}

static bool spin(struct event *event, uint32_t seen) {
  // On the signaller's own core, spinning would only keep it from running.
  if (atomic_load_explicit(&event->signaller_cpu, memory_order_relaxed) == sched_getcpu()) {
    return yield_to_signaller(event, seen);
  }
  uint64_t deadline_ns = now_ns() + SPIN_NS;
  do {
    for (int i = 0; i < SPINS_PER_CLOCK_READ; i++) {
      if (event->count != seen) return true;
      __builtin_ia32_pause();
    }
  } while (now_ns() < deadline_ns);
  return false;
}

bool event_sleep(struct event *event, uint32_t seen, uint64_t timeout_ns) {
  int saved_errno = errno;
  struct timespec timeout = to_timespec(timeout_ns);
  event->sleepers++;
  syscall(SYS_futex, &event->count, FUTEX_WAIT, seen, &timeout, NULL, 0);
  event->sleepers--;
  errno = saved_errno;
  return event->count != seen;
}

bool event_wait(struct event *event, uint32_t seen, uint64_t timeout_ns) {
  return event->count != seen || spin(event, seen) || event_sleep(event, seen, timeout_ns);
}
