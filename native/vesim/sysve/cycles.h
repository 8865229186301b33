#pragma once

#include "vesim.h"

// Returns this thread's count to an earlier reading, after a time that it spent waiting on the host.
void cycles_set_back(uint64_t cycles);
