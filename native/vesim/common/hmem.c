// The HMEM functions that the host and kernels both have.
#include "common/hmem.h"

#include "common/base.h"
#include "veo_hmem.h"

EXPORT int veo_is_ve_addr(const void *hmem) { return ((uint64_t)hmem & HMEM_VE_BIT) != 0; }

EXPORT void *veo_get_hmem_addr(void *hmem) {
  return veo_is_ve_addr(hmem) ? (void *)((uint64_t)hmem & HMEM_ADDRESS_MASK) : hmem;
}

EXPORT int veo_get_max_proc_identifier(void) { return HMEM_MAX_PROCS; }

EXPORT int veo_get_proc_identifier_from_hmem(const void *hmem) {
  if (!((uint64_t)hmem & HMEM_VE_BIT)) return -1;
  return (int)((uint64_t)hmem >> HMEM_IDENTIFIER_SHIFT) % HMEM_MAX_PROCS;
}
