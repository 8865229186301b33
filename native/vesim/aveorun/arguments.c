#include "aveorun/arguments.h"

#include <string.h>

static const int integer_registers[X86_INTEGER_REGISTERS] = {REG_RDI, REG_RSI, REG_RDX, REG_RCX, REG_R8, REG_R9};

static bool has_bit(const uint8_t *bits, size_t index) { return bits[index / 8] >> index % 8 & 1; }

void arguments_arrange(const struct launch_arguments *arguments, const struct signature *signature,
                       struct x86_arguments *arranged) {
  for (size_t i = 0; i < arguments->count; i++) {
    bool was_set_floating = has_bit(arguments->is_floating, i);
    bool is_float = signature && has_bit(signature->is_float, i);
    bool is_double = signature && has_bit(signature->is_double, i);
    uint64_t bits = is_float && !was_set_floating ? arguments->values[i] >> 32 : arguments->values[i];
    x86_add_argument(arranged, bits, was_set_floating || is_float || is_double);
  }
}

static bool has_disguised_floating(const struct launch_arguments *arguments, const struct signature *signature) {
  for (size_t i = 0; i < arguments->count; i++) {
    if (has_bit(arguments->is_floating, i)) continue;
    if (has_bit(signature->is_float, i) || has_bit(signature->is_double, i)) return true;
  }
  return false;
}

void arguments_rearrange(const struct launch_arguments *arguments, const struct signature *signature,
                         mcontext_t *machine) {
  if (!has_disguised_floating(arguments, signature)) return;
  uint64_t stack[MOST_PARAMETERS];
  struct x86_arguments passed = {.stack = stack};
  arguments_arrange(arguments, NULL, &passed);
  // With other values in the registers, the launched function is calling the kernel for its own ends.
  for (size_t i = 0; i < passed.integer_count; i++) {
    if ((uint64_t)machine->gregs[integer_registers[i]] != passed.integers[i]) return;
  }
  struct x86_arguments wanted = {.stack = stack};
  arguments_arrange(arguments, signature, &wanted);
  for (size_t i = 0; i < wanted.integer_count; i++) machine->gregs[integer_registers[i]] = (greg_t)wanted.integers[i];
  for (size_t i = 0; i < wanted.float_count; i++)
    memcpy(&machine->fpregs->_xmm[i], &wanted.floats[i], sizeof(uint64_t));
  machine->gregs[REG_RAX] = (greg_t)wanted.float_count;
  uint64_t *above_return_address = (uint64_t *)machine->gregs[REG_RSP] + 1;
  memcpy(above_return_address, stack, wanted.stack_count * sizeof *stack);
}
