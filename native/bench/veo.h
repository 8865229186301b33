// The machine's libveo, opened at run time: one build then serves every release of AVEO, and machines with none.
#ifndef VEPROF_BENCH_VEO_H
#define VEPROF_BENCH_VEO_H

#include <ve_offload.h>

#define VEO_FUNCTIONS(X) \
  X(version_string)      \
  X(proc_create)         \
  X(proc_destroy)        \
  X(load_library)        \
  X(get_sym)             \
  X(context_open)        \
  X(context_close)       \
  X(args_alloc)          \
  X(args_free)           \
  X(args_set_i64)        \
  X(call_sync)           \
  X(call_async)          \
  X(call_wait_result)    \
  X(alloc_mem)           \
  X(free_mem)            \
  X(read_mem)            \
  X(write_mem)

struct veo_api {
#define VEO_MEMBER(name) __typeof__(veo_##name) *name;
  VEO_FUNCTIONS(VEO_MEMBER)
#undef VEO_MEMBER
  const char *path;
};

// Opens `path`, or looks in the usual places if that is empty. Says why and exits if there is no usable library.
struct veo_api veo_api_open(const char *path);

#endif
