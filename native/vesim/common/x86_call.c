#include "common/x86_call.h"

#include <stddef.h>

_Static_assert(offsetof(struct x86_arguments, floats) == 48 && offsetof(struct x86_arguments, stack) == 112 &&
                   offsetof(struct x86_arguments, float_count) == 128,
               "x86_call reads these offsets");

void x86_add_argument(struct x86_arguments *arguments, uint64_t bits, bool is_floating) {
  if (is_floating && arguments->float_count < X86_SSE_REGISTERS) {
    arguments->floats[arguments->float_count++] = bits;
  } else if (!is_floating && arguments->integer_count < X86_INTEGER_REGISTERS) {
    arguments->integers[arguments->integer_count++] = bits;
  } else {
    arguments->stack[arguments->stack_count++] = bits;
  }
}

__asm__(
    ".pushsection .text\n"
    ".globl x86_call\n"
    ".hidden x86_call\n"
    ".type x86_call, @function\n"
    "x86_call:\n"
    "  .cfi_startproc\n"
    "  push %rbp\n"
    "  .cfi_def_cfa_offset 16\n"
    "  .cfi_offset %rbp, -16\n"
    "  mov %rsp, %rbp\n"
    "  .cfi_def_cfa_register %rbp\n"
    "  mov %rdi, %r11\n"
    "  mov %rsi, %r10\n"
    // Room for the stack arguments and 4 KiB more, aligned to 16 bytes.
    "  mov 120(%r10), %rcx\n"
    "  lea 4096(,%rcx,8), %rax\n"
    "  sub %rax, %rsp\n"
    "  and $-16, %rsp\n"
    "  mov 112(%r10), %rsi\n"
    "1:jrcxz 2f\n"
    "  dec %rcx\n"
    "  mov (%rsi,%rcx,8), %rax\n"
    "  mov %rax, (%rsp,%rcx,8)\n"
    "  jmp 1b\n"
    "2:mov 0(%r10), %rdi\n"
    "  mov 8(%r10), %rsi\n"
    "  mov 16(%r10), %rdx\n"
    "  mov 24(%r10), %rcx\n"
    "  mov 32(%r10), %r8\n"
    "  mov 40(%r10), %r9\n"
    "  movq 48(%r10), %xmm0\n"
    "  movq 56(%r10), %xmm1\n"
    "  movq 64(%r10), %xmm2\n"
    "  movq 72(%r10), %xmm3\n"
    "  movq 80(%r10), %xmm4\n"
    "  movq 88(%r10), %xmm5\n"
    "  movq 96(%r10), %xmm6\n"
    "  movq 104(%r10), %xmm7\n"
    // A variadic function wants the number of SSE registers in use.
    "  mov 128(%r10), %rax\n"
    "  call *%r11\n"
    "  leave\n"
    "  .cfi_def_cfa %rsp, 8\n"
    "  ret\n"
    "  .cfi_endproc\n"
    ".size x86_call, . - x86_call\n"
    ".popsection\n");
