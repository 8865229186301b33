// The self-test's VH call function.
#include <libvepseudo.h>
#include <stdint.h>

#include "answers.h"

__attribute__((noinline)) static uint64_t add_bytes(const char *bytes, size_t count) {
  uint64_t sum = 0;
  for (size_t i = 0; i < count; i++) sum += (unsigned char)bytes[i];
  return sum;
}

// The input begins with an address on the card.
long fetch_and_add(veos_handle *handle, const void *in, size_t in_bytes, void *out, size_t out_bytes) {
  char fetched[FETCHED_BYTES];
  if (in_bytes != TO_HOST_BYTES || out_bytes != TO_CARD_BYTES) return 1;
  if (ve_recv_data(handle, *(const uint64_t *)in, sizeof fetched, fetched) != 0) return 1;
  *(uint64_t *)out = add_bytes(fetched, sizeof fetched);
  return 0;
}
