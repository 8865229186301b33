// A counter that threads of several processes can wait on. Waiters spin briefly, which keeps a call near a
// microsecond, and then sleep, which keeps a machine with few cores usable.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct event {
  _Atomic uint32_t count;
  _Atomic uint32_t sleepers;
  _Atomic int signaller_cpu;
};

void event_signal(struct event *event);

// Waits until the count differs from `seen`. Returns false if it gave up first.
bool event_wait(struct event *event, uint32_t seen, uint64_t timeout_ns);

// The same without the spin.
bool event_sleep(struct event *event, uint32_t seen, uint64_t timeout_ns);
