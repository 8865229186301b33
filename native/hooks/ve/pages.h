// Zeroed memory on the card. The caller holds the lock.
#pragma once

#include <stddef.h>

// Null if there is none.
void *vp_take_pages(size_t size_bytes);
void vp_return_pages(void *memory, size_t size_bytes);
