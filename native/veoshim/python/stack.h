// Reads the calling thread's Python stack, from inside a C call that Python made.
//
// py-veo and NLCPy release the GIL around their VEO calls, and taking it back here could deadlock: the caller may hold
// a lock that the GIL's owner is waiting for. CPython's functions for walking frames allocate and count references, so
// they need the GIL. This reader only loads from the frames instead. That is safe because they are this thread's own,
// so they stand still, and keep their code objects alive, until the call returns.
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct python_frame {
  const char *code;
  int line;
};

enum python_support { PYTHON_ABSENT, PYTHON_UNSUPPORTED, PYTHON_SUPPORTED };

// Looks for CPython in this process. The other functions may be used once this has returned PYTHON_SUPPORTED.
enum python_support python_stack_start(void);

// Fills `frames` from the innermost outwards, and returns how many. Zero on a thread that runs no Python.
size_t python_stack_read(struct python_frame *frames, size_t capacity);

// Write UTF-8 without a terminator, cut short at a whole character, and return its length.
size_t python_function_name(const struct python_frame *frame, char *text, size_t capacity);
size_t python_file_name(const struct python_frame *frame, char *text, size_t capacity);
