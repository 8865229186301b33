// Calls a function with arguments known only at run time, by the x86-64 System V convention.
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { X86_INTEGER_REGISTERS = 6, X86_SSE_REGISTERS = 8 };

// The assembly in x86_call.c relies on the order of these fields.
struct x86_arguments {
  uint64_t integers[X86_INTEGER_REGISTERS];
  uint64_t floats[X86_SSE_REGISTERS];
  uint64_t *stack;  // the caller provides a word for every argument
  uint64_t stack_count;
  uint64_t float_count;
  uint64_t integer_count;
};

// Returned in rax and xmm0, so it catches either kind of result.
struct x86_result {
  uint64_t integer;
  double floating;
};

void x86_add_argument(struct x86_arguments *arguments, uint64_t bits, bool is_floating);

// At least 4 KiB above the stack arguments are readable, for functions that forward more than they were given.
struct x86_result x86_call(uint64_t function, const struct x86_arguments *arguments);
