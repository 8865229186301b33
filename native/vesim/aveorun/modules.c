#include "aveorun/modules.h"

#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/base.h"

static struct module *modules;

static struct module *add_module(const struct dl_phdr_info *info, bool is_at_start) {
  struct module *module = allocate(sizeof *module);
  module->path = format_text("%s", info->dlpi_name);
  module->load_bias = info->dlpi_addr;
  bool is_executable = !modules;
  module->is_preloaded = is_at_start && !is_executable;
  for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < info->dlpi_phdr + info->dlpi_phnum; segment++) {
    if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_X)) continue;
    module->code_start = info->dlpi_addr + segment->p_vaddr;
    module->code_end = module->code_start + segment->p_memsz;
  }
  if (!module->is_preloaded)
    module->list = functions_read(is_executable ? "/proc/self/exe" : module->path, info->dlpi_addr);
  module->holds_kernels = is_executable || module->list.has_signatures;
  module->next = modules;
  return modules = module;
}

static int note_module(struct dl_phdr_info *info, size_t size, void *is_at_start) {
  (void)size;
  struct module *module = modules;
  while (module && (module->load_bias != info->dlpi_addr || strcmp(module->path, info->dlpi_name) != 0))
    module = module->next;
  if (!module) module = add_module(info, *(bool *)is_at_start);
  module->is_loaded = true;
  return 0;
}

static bool drop_unloaded_modules(void) {
  bool has_dropped = false;
  for (struct module **link = &modules; *link;) {
    struct module *module = *link;
    if (module->is_loaded) {
      link = &module->next;
      continue;
    }
    *link = module->next;
    functions_free(&module->list);
    free(module->path);
    free(module);
    has_dropped = true;
  }
  return has_dropped;
}

bool modules_update(void *opened_library) {
  bool is_at_start = !modules;
  for (struct module *module = modules; module; module = module->next) module->is_loaded = false;
  dl_iterate_phdr(note_module, &is_at_start);
  bool has_dropped = drop_unloaded_modules();
  struct link_map *opened;
  if (!opened_library || dlinfo(opened_library, RTLD_DI_LINKMAP, &opened) != 0) return has_dropped;
  for (struct module *module = modules; module; module = module->next) {
    if (module->load_bias == opened->l_addr && !module->is_preloaded) module->holds_kernels = true;
  }
  return has_dropped;
}

static bool is_in_code(const struct module *module, uint64_t address) {
  return address >= module->code_start && address < module->code_end;
}

const struct module *module_at(uint64_t address) {
  const struct module *module = modules;
  while (module && !is_in_code(module, address)) module = module->next;
  return module;
}

bool modules_have_signatures(void) {
  for (const struct module *module = modules; module; module = module->next) {
    if (module->list.has_signatures) return true;
  }
  return false;
}

static bool make_writable(const struct module *module) {
  uint64_t start = module->code_start - module->code_start % (uint64_t)getpagesize();
  return mprotect((void *)start, module->code_end - start, PROT_READ | PROT_WRITE | PROT_EXEC) == 0;
}

static void patch_kernels(bool set) {
  for (struct module *module = modules; module; module = module->next) {
    if (set && module->holds_kernels && !module->is_writable) module->is_writable = make_writable(module);
    for (size_t i = 0; module->is_writable && i < module->list.count; i++) {
      struct function *function = &module->list.functions[i];
      if (!is_in_code(module, function->address)) continue;
      volatile uint8_t *code = (volatile uint8_t *)function->address;
      if (set) function->first_byte = *code;
      *code = set ? BREAKPOINT_INSTRUCTION : function->first_byte;
    }
  }
}

void modules_set_breakpoints(void) { patch_kernels(true); }

void modules_clear_breakpoints(void) { patch_kernels(false); }
