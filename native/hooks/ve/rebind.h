// A libveo whose kernels run on x86 may ignore VE_LD_PRELOAD, or leave the host's LD_PRELOAD in force. Kernels then
// find libc's empty hooks, or those of libveprof.so, before this library's. A card's loader has no such choice.
#pragma once

#ifdef __x86_64__
// Points the hooks and annotations of the libraries loaded so far at this library. Call it without the lock.
void vp_rebind(void);
#else
static inline void vp_rebind(void) {}
#endif
