// Small things that every part of the stand-in uses.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <time.h>

#define EXPORT __attribute__((visibility("default")))
#define FAST_TLS _Thread_local __attribute__((tls_model("initial-exec")))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIB ((size_t)1 << 20)
#define NS_PER_SECOND UINT64_C(1000000000)
#define NS_PER_MS UINT64_C(1000000)
// A system call has failed if its result lies from minus this to -1.
#define HIGHEST_ERRNO 4095

static inline uint64_t now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

static inline struct timespec to_timespec(uint64_t ns) {
  return (struct timespec){.tv_sec = (time_t)(ns / NS_PER_SECOND), .tv_nsec = (long)(ns % NS_PER_SECOND)};
}

static inline size_t round_up(size_t value, size_t unit) { return (value + unit - 1) / unit * unit; }

// Returns as soon after the deadline as it can: it sleeps through most of a long wait and spins through the rest.
void wait_until(uint64_t deadline_ns);

// Prints one line on standard error, and keeps errno.
void complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

// These end the process when memory has run out, as AVEO's uncaught std::bad_alloc does. New blocks are zeroed.
void *allocate(size_t size_bytes) __attribute__((returns_nonnull));
void *reallocate(void *block, size_t size_bytes) __attribute__((returns_nonnull));
char *format_text(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
