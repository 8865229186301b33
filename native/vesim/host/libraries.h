#pragma once

#include "host/process.h"

// veo_get_sym, for use inside the library, where AVEO does not go through the export either.
uint64_t look_up_symbol(struct veo_proc_handle *proc, uint64_t library, const char *name);
