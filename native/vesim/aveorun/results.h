// Gives a kernel's result the form that it has on the VE, where every type comes back in one register: a double as
// its bits, a float in the upper half, a narrow integer extended. The type comes from the kernel's DWARF.
//
// A launched address may lie in a VE_LD_PRELOAD library that forwards to a kernel. To learn which, the first launch of
// such an address runs with a breakpoint on every kernel, and the first one hit removes them all. The answer is
// kept until a library is unloaded.
#pragma once

#include "aveorun/arguments.h"

void results_start(void);
void results_end_thread(void);

// dlopen and dlclose, and the bookkeeping that goes with them.
void *results_open_library(const char *path);
int results_close_library(void *library);

// These bracket a launch, on its thread. The signature is null if it is not known yet, and then the arguments are put
// right when the kernel is entered.
const struct signature *results_before_call(uint64_t launched, const struct launch_arguments *arguments);
uint64_t results_after_call(struct x86_result returned);

// The name of the kernel that this thread's latest launch entered, or null.
const char *results_entered_name(void);
