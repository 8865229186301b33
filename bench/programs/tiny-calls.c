// tiny-calls CALLS THREADS: each thread makes that many calls. Prints the mean of the threads' processor time and of
// their elapsed time in nanoseconds, and the peak resident memory in KiB.
//
// By default a function calls four tiny ones. With -DMANY there are 10,000 functions.
// With -DWORK=n the four each take n steps, and with -DRANDOM they are called in no order that could be guessed.
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

#ifdef XRAY
#define UNSEEN __attribute__((xray_never_instrument))
int __xray_log_select_mode(const char *mode);
int __xray_log_init_mode(const char *mode, const char *options);
int __xray_patch(void);
int __xray_log_finalize(void);
int __xray_log_flushLog(void);
#else
#define UNSEEN __attribute__((no_instrument_function))
#endif

#ifndef WORK
#define WORK 1
#endif
#define MAX_THREADS 2
// A real multiplication takes several cycles. A loop of one cycle a step would run at a speed that depends on where it
// lies in the program, which instrumenting changes.
#define FACTOR (WORK > 1 ? 6364136223846793005u : 3)

// The steps depend on each other, so a processor cannot run them side by side.
#define DEFINE(name)                                        \
  __attribute__((noinline)) uint64_t name(uint64_t value) { \
    for (int step = 0; step < WORK; step++) {               \
      value = value * FACTOR + 1;                           \
      __asm__ volatile("" : "+r"(value));                   \
    }                                                       \
    return value;                                           \
  }

#ifdef MANY
#define TEN(item, n) \
  item(n##0) item(n##1) item(n##2) item(n##3) item(n##4) item(n##5) item(n##6) item(n##7) item(n##8) item(n##9)
#define HUNDRED(item, n) \
  TEN(item, n##0)        \
  TEN(item, n##1)        \
  TEN(item, n##2)        \
  TEN(item, n##3) TEN(item, n##4) TEN(item, n##5) TEN(item, n##6) TEN(item, n##7) TEN(item, n##8) TEN(item, n##9)
#define THOUSAND(item, n) \
  HUNDRED(item, n##0)     \
  HUNDRED(item, n##1)     \
  HUNDRED(item, n##2)     \
  HUNDRED(item, n##3)     \
  HUNDRED(item, n##4)     \
  HUNDRED(item, n##5) HUNDRED(item, n##6) HUNDRED(item, n##7) HUNDRED(item, n##8) HUNDRED(item, n##9)
#define ALL(item)    \
  THOUSAND(item, f0) \
  THOUSAND(item, f1) \
  THOUSAND(item, f2) \
  THOUSAND(item, f3) \
  THOUSAND(item, f4) THOUSAND(item, f5) THOUSAND(item, f6) THOUSAND(item, f7) THOUSAND(item, f8) THOUSAND(item, f9)
#define DEFINE_EMPTY(name) \
  __attribute__((noinline)) void name(void) {}
#define CALL(name) name();
ALL(DEFINE_EMPTY)

__attribute__((noinline)) uint64_t repeat(long calls) {
  for (long i = 0; i < calls / 10000; i++) {
    ALL(CALL)
  }
  return 0;
}
#else
DEFINE(first)
DEFINE(second)
DEFINE(third)
DEFINE(fourth)

#ifdef RANDOM
__attribute__((noinline)) uint64_t all_four(uint64_t value) {
  static uint64_t (*const functions[])(uint64_t) = {first, second, third, fourth};
  for (int i = 0; i < 4; i++) value = functions[value >> 62](value * 6364136223846793005u);
  return value;
}
#else
__attribute__((noinline)) uint64_t all_four(uint64_t value) { return fourth(third(second(first(value)))) + 1; }
#endif

__attribute__((noinline)) uint64_t repeat(long calls) {
  uint64_t value = 0;
  for (long i = 0; i < calls / 5; i++) value = all_four(value);
  return value;
}
#endif

struct job {
  pthread_t thread;
  long calls;
  double processor_ns, elapsed_ns;
};

UNSEEN static double now_ns(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

UNSEEN static void *work(void *argument) {
  struct job *job = argument;
  repeat(0);
  double processor_ns = now_ns(CLOCK_THREAD_CPUTIME_ID), elapsed_ns = now_ns(CLOCK_MONOTONIC);
  repeat(job->calls);
  job->elapsed_ns = now_ns(CLOCK_MONOTONIC) - elapsed_ns;
  job->processor_ns = now_ns(CLOCK_THREAD_CPUTIME_ID) - processor_ns;
  return NULL;
}

UNSEEN int main(int argc, char **argv) {
  int threads = argc == 3 ? (int)strtol(argv[2], NULL, 10) : 0;
  if (threads < 1 || threads > MAX_THREADS) return 2;
#ifdef XRAY
  enum { SELECTED = 0, INITIALIZED = 2, PATCHED = 1 };
  if (__xray_log_select_mode("xray-fdr") != SELECTED || __xray_log_init_mode("xray-fdr", "") != INITIALIZED ||
      __xray_patch() != PATCHED) {
    return 1;
  }
#endif
  struct job jobs[MAX_THREADS];
  for (int i = 0; i < threads; i++) {
    jobs[i].calls = strtol(argv[1], NULL, 10);
    pthread_create(&jobs[i].thread, NULL, work, &jobs[i]);
  }
  double processor_ns = 0, elapsed_ns = 0;
  for (int i = 0; i < threads; i++) {
    pthread_join(jobs[i].thread, NULL);
    processor_ns += jobs[i].processor_ns / threads;
    elapsed_ns += jobs[i].elapsed_ns / threads;
  }
#ifdef XRAY
  __xray_log_finalize();
  __xray_log_flushLog();
#endif
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  printf("%.0f %.0f %ld\n", processor_ns, elapsed_ns, usage.ru_maxrss);
  return 0;
}
