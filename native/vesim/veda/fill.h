// The device API that sets and copies memory. Counts, widths and heights are in elements.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "results.h"

// The element widths, in bits, whose value fits one argument. 128-bit values come as two.
#define NARROW_WIDTHS(X) X(8) X(16) X(32) X(64)

#define DECLARE_FILLS(bits)                                                       \
  VEDAresult vedaMemsetD##bits(void *memory, uint##bits##_t value, size_t count); \
  VEDAresult vedaMemsetD2D##bits(void *memory, size_t pitch_bytes, uint##bits##_t value, size_t width, size_t height);
NARROW_WIDTHS(DECLARE_FILLS)

VEDAresult vedaMemsetD128(void *memory, uint64_t low, uint64_t high, size_t count);
VEDAresult vedaMemsetD2D128(void *memory, size_t pitch, uint64_t low, uint64_t high, size_t width, size_t height);
VEDAresult vedaMemcpy(void *to, const void *from, size_t size_bytes);
