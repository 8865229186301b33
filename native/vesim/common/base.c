#include "common/base.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum { TIMER_SLACK_NS = 150000 };

void wait_until(uint64_t deadline_ns) {
  for (uint64_t now = now_ns(); now < deadline_ns; now = now_ns()) {
    if (deadline_ns - now <= TIMER_SLACK_NS) continue;
    struct timespec wake = to_timespec(deadline_ns - TIMER_SLACK_NS);
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL);
  }
}

void complain(const char *format, ...) {
  int saved_errno = errno;
  char message[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  fprintf(stderr, "vesim: %s\n", message);
  errno = saved_errno;
}

static void *or_abort(void *block) {
  if (block) return block;
  complain("out of memory");
  abort();
}

void *allocate(size_t size_bytes) { return or_abort(calloc(1, size_bytes ? size_bytes : 1)); }

void *reallocate(void *block, size_t size_bytes) { return or_abort(realloc(block, size_bytes)); }

char *format_text(const char *format, ...) {
  char *text;
  va_list arguments;
  va_start(arguments, format);
  int length = vasprintf(&text, format, arguments);
  va_end(arguments);
  return or_abort(length < 0 ? NULL : text);
}
