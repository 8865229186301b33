// Reads the signatures of functions from DWARF 2 to 5, and nothing else of it.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The types whose result x86 leaves somewhere else than the VE does, or leaves without extending it.
enum result_type {
  RESULT_AS_IS,
  RESULT_FLOAT,
  RESULT_DOUBLE,
  RESULT_I8,
  RESULT_I16,
  RESULT_I32,
  RESULT_U8,
  RESULT_U16
};

enum { MOST_PARAMETERS = 256 };

// What x86 needs to know about a function and the VE does not.
struct signature {
  bool is_known;  // false if the rest is all zero
  enum result_type result_type;
  uint8_t is_float[MOST_PARAMETERS / 8];  // a bit for each parameter
  uint8_t is_double[MOST_PARAMETERS / 8];
};

struct bytes {
  const uint8_t *start;
  size_t size;
};

struct dwarf_sections {
  struct bytes info;
  struct bytes abbrev;
  struct bytes str;
  struct bytes str_offsets;
};

// Calls `visit` with the linker's name of each external function whose signature matters.
// What cannot be parsed is skipped.
void dwarf_visit_functions(const struct dwarf_sections *sections,
                           void (*visit)(const char *name, const struct signature *signature, void *context),
                           void *context);
