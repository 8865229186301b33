// The pseudo process, as the VE process sees it. It starts at the first VH call and ends with the VE process.
#pragma once

#include "common/vhcall_link.h"

// Works like a system call: a failure returns -1 and sets errno.
int64_t pseudo_call(struct vhcall_request request);
