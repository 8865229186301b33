// The functions that a loaded ELF file exports, read from the file.
#pragma once

#include <stdbool.h>

#include "aveorun/dwarf.h"

struct function {
  uint64_t address;
  const char *name;  // in the mapped file
  struct signature signature;
  uint8_t first_byte;  // kept while a breakpoint stands in its place
};

struct function_list {
  struct function *functions;  // sorted by address, one for each
  size_t count;
  bool has_signatures;
  struct bytes file;
};

// The list is empty if the file cannot be read.
struct function_list functions_read(const char *path, uint64_t load_bias);
struct function *functions_find(const struct function_list *list, uint64_t address);
void functions_free(struct function_list *list);
