#include "fill.h"

#include <string.h>

// Copies each element with memcpy, because the memory need not be aligned.
static inline VEDAresult fill(char *memory, size_t pitch_bytes, const void *value, size_t value_bytes, size_t width,
                              size_t height) {
  for (size_t row = 0; row < height; row++) {
    char *start = memory + row * pitch_bytes / value_bytes * value_bytes;
    for (size_t column = 0; column < width; column++) memcpy(start + column * value_bytes, value, value_bytes);
  }
  return VEDA_SUCCESS;
}

#define DEFINE_FILLS(bits)                                                                             \
  VEDAresult vedaMemsetD##bits(void *memory, uint##bits##_t value, size_t count) {                     \
    return fill(memory, 0, &value, sizeof value, count, 1);                                            \
  }                                                                                                    \
  VEDAresult vedaMemsetD2D##bits(void *memory, size_t pitch_bytes, uint##bits##_t value, size_t width, \
                                 size_t height) {                                                      \
    return fill(memory, pitch_bytes, &value, sizeof value, width, height);                             \
  }
NARROW_WIDTHS(DEFINE_FILLS)

VEDAresult vedaMemsetD128(void *memory, uint64_t low, uint64_t high, size_t count) {
  return vedaMemsetD2D128(memory, 0, low, high, count, 1);
}

// On the card, this width alone takes its pitch in elements.
VEDAresult vedaMemsetD2D128(void *memory, size_t pitch, uint64_t low, uint64_t high, size_t width, size_t height) {
  const uint64_t value[] = {low, high};
  return fill(memory, pitch * sizeof value, value, sizeof value, width, height);
}

VEDAresult vedaMemcpy(void *to, const void *from, size_t size_bytes) {
  if (size_bytes) memmove(to, from, size_bytes);
  return VEDA_SUCCESS;
}
