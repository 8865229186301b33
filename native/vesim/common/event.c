#include "common/event.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base.h"

enum { SPIN_NS = 200000, SPINS_PER_CLOCK_READ = 32 };

void event_signal(struct event *event) {
  atomic_store_explicit(&event->signaller_cpu, sched_getcpu(), memory_order_relaxed);
  event->count++;
  if (event->sleepers) syscall(SYS_futex, &event->count, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

static bool spin(struct event *event, uint32_t seen) {
  // On the signaller's own core, spinning would only keep it from running.
  if (atomic_load_explicit(&event->signaller_cpu, memory_order_relaxed) == sched_getcpu()) return false;
  uint64_t deadline_ns = now_ns() + SPIN_NS;
  do {
    for (int i = 0; i < SPINS_PER_CLOCK_READ; i++) {
      if (event->count != seen) return true;
      __builtin_ia32_pause();
    }
  } while (now_ns() < deadline_ns);
  return false;
}

bool event_wait(struct event *event, uint32_t seen, uint64_t timeout_ns) {
  if (event->count != seen || spin(event, seen)) return true;
  int saved_errno = errno;
  struct timespec timeout = to_timespec(timeout_ns);
  event->sleepers++;
  syscall(SYS_futex, &event->count, FUTEX_WAIT, seen, &timeout, NULL, 0);
  event->sleepers--;
  errno = saved_errno;
  return event->count != seen;
}
