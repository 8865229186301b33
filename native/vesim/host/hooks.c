// Hooks on allocation and free, and the HMEM hooks that NEC MPI builds from them.
#include "host/hooks.h"

#include <stdarg.h>

#include "host/process.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct hook *hooks;
static size_t hook_count;
static void (*on_hmem_alloc)(void *, size_t);
static void (*on_hmem_free)(uint64_t);

static size_t place_of(const void *api) {
  size_t place = 0;
  while (place < hook_count && hooks[place].api != api) place++;
  return place;
}

static void set_hook(struct hook hook) {
  pthread_mutex_lock(&lock);
  size_t place = place_of(hook.api);
  if (place == hook_count) hooks = reallocate(hooks, ++hook_count * sizeof *hooks);
  hooks[place] = hook;
  pthread_mutex_unlock(&lock);
}

struct hook find_hook(void *api) {
  pthread_mutex_lock(&lock);
  size_t place = place_of(api);
  struct hook hook = place < hook_count ? hooks[place] : (struct hook){0};
  pthread_mutex_unlock(&lock);
  return hook;
}

EXPORT void veo_register_hook(void *api, void (*hook)(void *, ...), void *payload) {
  set_hook((struct hook){api, hook, payload});
}

EXPORT void *veo_get_hook(void *api) { return (void *)find_hook(api).function; }

EXPORT void veo_unregister_hook(void *api) { set_hook((struct hook){.api = api}); }

static void *to_hmem(struct veo_proc_handle *proc, uint64_t address) {
  return veo_set_proc_identifier((void *)address, veo_proc_identifier(proc));
}

// The payload says which function has run, and so what the other arguments are.
static void forward_to_hmem_hook(void *api, ...) {
  va_list rest;
  va_start(rest, api);
  bool is_async = api == (void *)veo_alloc_mem_async || api == (void *)veo_free_mem_async;
  void *owner = va_arg(rest, void *);
  struct veo_proc_handle *proc = is_async ? ((struct veo_thr_ctxt *)owner)->proc : owner;
  uint64_t address = api == (void *)veo_alloc_mem ? *va_arg(rest, uint64_t *) : va_arg(rest, uint64_t);
  if (api == (void *)veo_alloc_mem || api == (void *)veo_alloc_mem_async) {
    on_hmem_alloc(to_hmem(proc, address), va_arg(rest, size_t));
  } else {
    on_hmem_free((uint64_t)to_hmem(proc, address));
  }
  va_end(rest);
}

static void *const memory_apis[] = {(void *)veo_alloc_mem, (void *)veo_free_mem, (void *)veo_alloc_mem_async,
                                    (void *)veo_free_mem_async};

EXPORT void veo_register_hmem_hook_functions(void (*on_alloc)(void *, size_t), void (*on_free)(uint64_t)) {
  on_hmem_alloc = on_alloc;
  on_hmem_free = on_free;
  for (size_t i = 0; i < COUNT_OF(memory_apis); i++)
    veo_register_hook(memory_apis[i], forward_to_hmem_hook, memory_apis[i]);
}

EXPORT void veo_unregister_hmem_hook_functions(void) {
  for (size_t i = 0; i < COUNT_OF(memory_apis); i++) veo_unregister_hook(memory_apis[i]);
}
