#pragma once

#include <stdint.h>

// Opens the host's table of kernel addresses. Returns the wrappers' addresses, or null if the table cannot be read.
const void *vp_kernels_attach(const char *host_path, uint64_t targets_offset);
