// Loading libraries and finding symbols. A symbol once found costs no request until its library is unloaded.
#include "host/libraries.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct cached_symbol {
  struct cached_symbol *next;
  uint64_t library;
  uint64_t address;
  char name[];
};

static uint64_t run_with_name(struct veo_proc_handle *proc, enum command_kind kind, uint64_t library,
                              const char *name) {
  size_t length = strlen(name);
  if (length > VEO_SYMNAME_LEN_MAX) {
    complain("%s is longer than the %d bytes that VEO allows", name, VEO_SYMNAME_LEN_MAX);
    errno = ENAMETOOLONG;
    return 0;
  }
  struct request *request = request_for_command(kind, library, length + 1);
  request->input = name;
  uint64_t result = 0;
  return context_run(proc->main_context, request, &result) ? result : 0;
}

EXPORT uint64_t veo_load_library(struct veo_proc_handle *proc, const char *path) {
  return run_with_name(proc, COMMAND_LOAD, 0, path);
}

static void forget_symbols(struct veo_proc_handle *proc, uint64_t library) {
  pthread_mutex_lock(&proc->symbols_lock);
  for (struct cached_symbol **link = &proc->symbols; *link;) {
    struct cached_symbol *symbol = *link;
    if (symbol->library == library) {
      *link = symbol->next;
      free(symbol);
    } else {
      link = &symbol->next;
    }
  }
  pthread_mutex_unlock(&proc->symbols_lock);
}

EXPORT int veo_unload_library(struct veo_proc_handle *proc, uint64_t library) {
  forget_symbols(proc, library);
  uint64_t result = 0;
  return context_run(proc->main_context, request_for_command(COMMAND_UNLOAD, library, 0), &result) ? (int)result : -1;
}

static uint64_t cached_address(struct veo_proc_handle *proc, uint64_t library, const char *name) {
  pthread_mutex_lock(&proc->symbols_lock);
  const struct cached_symbol *symbol = proc->symbols;
  while (symbol && (symbol->library != library || strcmp(symbol->name, name) != 0)) symbol = symbol->next;
  uint64_t address = symbol ? symbol->address : 0;
  pthread_mutex_unlock(&proc->symbols_lock);
  return address;
}

static void remember_symbol(struct veo_proc_handle *proc, uint64_t library, const char *name, uint64_t address) {
  size_t name_bytes = strlen(name) + 1;
  struct cached_symbol *symbol = allocate(sizeof *symbol + name_bytes);
  symbol->library = library;
  symbol->address = address;
  memcpy(symbol->name, name, name_bytes);
  pthread_mutex_lock(&proc->symbols_lock);
  symbol->next = proc->symbols;
  proc->symbols = symbol;
  pthread_mutex_unlock(&proc->symbols_lock);
}

uint64_t look_up_symbol(struct veo_proc_handle *proc, uint64_t library, const char *name) {
  uint64_t address = cached_address(proc, library, name);
  if (address) return address;
  address = run_with_name(proc, COMMAND_SYM, library, name);
  if (address) remember_symbol(proc, library, name, address);
  return address;
}

EXPORT uint64_t veo_get_sym(struct veo_proc_handle *proc, uint64_t library, const char *name) {
  return look_up_symbol(proc, library, name);
}
