// The address space that DMA works in. A VEHVA is no pointer, here as on a card: it has to come from a registration.
// libsysve exports these for libveio alone.
#pragma once

#include <stddef.h>
#include <stdint.h>

// Returns -1 and sets errno on failure.
uint64_t vesim_vehva_map(void *address, size_t size_bytes);
int vesim_vehva_unmap(uint64_t vehva);

// Null unless the whole range lies in one registration.
void *vesim_vehva_resolve(uint64_t vehva, size_t size_bytes);
