// Which executable or library holds an address. A module is defined in the recording when a node first needs it,
// with its build id, size and time, so that the analyzer can tell whether the file is still the same.
#include <dlfcn.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "thread.h"

#define MAX_BUILD_ID_BYTES 64

struct module {
  struct module *next;
  uint64_t start, end, bias;
  uint16_t id;
  bool gone;
};

static struct module *modules;
static uint16_t module_count;

void vp_modules_reset(void) {
  modules = NULL;
  module_count = 0;
}

static const struct module *known_module(uint64_t address) {
  for (const struct module *module = __atomic_load_n(&modules, __ATOMIC_ACQUIRE); module; module = module->next) {
    if (address >= module->start && address < module->end && !module->gone) return module;
  }
  return NULL;
}

void vp_module_extent(const struct dl_phdr_info *info, uint64_t *start, uint64_t *end) {
  *start = UINT64_MAX;
  *end = 0;
  for (int i = 0; i < info->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
    if (segment->p_type != PT_LOAD) continue;
    uint64_t address = info->dlpi_addr + segment->p_vaddr;
    if (address < *start) *start = address;
    if (address + segment->p_memsz > *end) *end = address + segment->p_memsz;
  }
}

static struct module extent_of(const struct dl_phdr_info *info) {
  struct module module = {.bias = info->dlpi_addr};
  vp_module_extent(info, &module.start, &module.end);
  return module;
}

// Writes it in hexadecimal, and returns the number of digits.
static size_t print_build_id(const struct dl_phdr_info *info, char *digits) {
  for (int i = 0; i < info->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
    if (segment->p_type != PT_NOTE || !segment->p_vaddr) continue;
    const unsigned char *notes = (const unsigned char *)(info->dlpi_addr + segment->p_vaddr);
    size_t pad = segment->p_align == 8 ? 7 : 3;
    for (size_t at = 0; at + sizeof(ElfW(Nhdr)) <= segment->p_memsz;) {
      const ElfW(Nhdr) *note = (const ElfW(Nhdr) *)(notes + at);
      size_t value = (at + sizeof *note + note->n_namesz + pad) & ~pad;
      at = (value + note->n_descsz + pad) & ~pad;
      if (at > segment->p_memsz + pad || note->n_type != NT_GNU_BUILD_ID || note->n_namesz != 4) continue;
      if (memcmp(note + 1, "GNU", 4) != 0 || note->n_descsz > MAX_BUILD_ID_BYTES) continue;
      for (size_t k = 0; k < note->n_descsz; k++) snprintf(digits + 2 * k, 3, "%02x", notes[value + k]);
      return 2 * (size_t)note->n_descsz;
    }
  }
  return 0;
}

static void define_module(const struct dl_phdr_info *info, const struct module *module) {
  static char text[2 * MAX_BUILD_ID_BYTES + 2 + PATH_MAX];
  size_t length = print_build_id(info, text);
  text[length++] = ' ';
  char *path = text + length;
  const char *name = info->dlpi_name && *info->dlpi_name ? info->dlpi_name : vp_process.header->program;
  if (*name == '/' || !vp_mapped_path(module->start, name, path)) snprintf(path, PATH_MAX, "%s", name);
  struct stat file = {0};
  stat(path, &file);
  uint64_t modified_ns = (uint64_t)file.st_mtim.tv_sec * 1000000000u + (uint64_t)file.st_mtim.tv_nsec;
  vp_define(VP_DEFINE_MODULE, (uint64_t[4]){module->id, module->bias, (uint64_t)file.st_size, modified_ns}, text,
            strlen(text));
}

// The loader's lock is taken before ours, here and in a program's own instrumented callback.
static int add_if_holder(struct dl_phdr_info *info, size_t size, void *wanted) {
  (void)size;
  uint64_t address = *(const uint64_t *)wanted;
  struct module found = extent_of(info);
  if (address < found.start || address >= found.end) return 0;
  struct vp_guard guard;
  vp_lock(&guard);
  struct module *module = known_module(address) || module_count == UINT16_MAX ? NULL : vp_allocate(sizeof *module);
  if (module) {
    *module = found;
    module->id = ++module_count;
    module->next = modules;
    define_module(info, module);
    __atomic_store_n(&modules, module, __ATOMIC_RELEASE);
  }
  vp_unlock(&guard);
  return 1;
}

uint16_t vp_module_of(uint64_t address) {
  if (!known_module(address)) dl_iterate_phdr(add_if_holder, &address);
  const struct module *module = known_module(address);
  return module ? module->id : 0;
}

static int is_same_module(struct dl_phdr_info *info, size_t size, void *known) {
  (void)size;
  const struct module *module = known;
  struct module loaded = extent_of(info);
  return loaded.start == module->start && loaded.end == module->end;
}

void vp_modules_scan(void) {
  for (struct module *module = __atomic_load_n(&modules, __ATOMIC_ACQUIRE); module; module = module->next) {
    if (module->gone || dl_iterate_phdr(is_same_module, module)) continue;
    struct vp_guard guard;
    vp_lock(&guard);
    module->gone = true;
    vp_threads_forget_module(module->id);
    vp_unlock(&guard);
  }
}

// Another library may be loaded where this one was, and its functions must not land in this one's nodes.
VP_EXPORT int dlclose(void *handle) {
  static int (*real)(void *);
  if (!real) *(void **)&real = dlsym(RTLD_NEXT, "dlclose");
  int result = real(handle);
  vp_modules_scan();
  return result;
}
