// What each VH call request does.
#pragma once

#include "common/truth.h"
#include "common/vhcall_link.h"
#include "pseudo/handle.h"

// Returns the reply.
int64_t serve_request(veos_handle *handle, const struct vhcall_request *request, const struct truth_log *log);
