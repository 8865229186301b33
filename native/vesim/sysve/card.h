#pragma once

#include <stdint.h>

// Takes time that this thread spent waiting on the host off its cycle count.
void card_discount_cycles(uint64_t duration_ns);
