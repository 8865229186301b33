// An HMEM pointer to VE memory has bit 63 set, and its process's identifier in bits 62 to 59.
#pragma once

#include <stdint.h>

enum { HMEM_MAX_PROCS = 16, HMEM_IDENTIFIER_SHIFT = 59 };

#define HMEM_VE_BIT (UINT64_C(1) << 63)
#define HMEM_ADDRESS_MASK ((UINT64_C(1) << HMEM_IDENTIFIER_SHIFT) - 1)
