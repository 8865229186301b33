#pragma once

#include <stdint.h>

// Takes the time since `start_ns`, which this thread spent waiting on the host, off its cycle count.
void card_discount_cycles(uint64_t start_ns);
