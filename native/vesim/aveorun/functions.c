#include "aveorun/functions.h"

#include <elf.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base.h"

// Direct system calls keep the stand-in's own reading out of sight of I/O tracers.
static struct bytes map_file(const char *path) {
  int fd = (int)syscall(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return (struct bytes){0};
  struct stat status;
  void *start = fstat(fd, &status) == 0 ? mmap(NULL, status.st_size, PROT_READ, MAP_PRIVATE, fd, 0) : MAP_FAILED;
  syscall(SYS_close, fd);
  return start == MAP_FAILED ? (struct bytes){0} : (struct bytes){start, status.st_size};
}

static struct bytes slice(struct bytes file, uint64_t offset, uint64_t size) {
  return offset <= file.size && size <= file.size - offset ? (struct bytes){file.start + offset, size}
                                                           : (struct bytes){0};
}

static const char *string_at(struct bytes table, uint64_t offset) {
  return offset < table.size && table.start[table.size - 1] == 0 ? (const char *)table.start + offset : "";
}

// Empty if the section is missing or compressed.
static struct bytes section_named(struct bytes file, const char *name) {
  if (file.size < sizeof(Elf64_Ehdr)) return (struct bytes){0};
  const Elf64_Ehdr *header = (const Elf64_Ehdr *)file.start;
  const Elf64_Shdr *sections =
      (const Elf64_Shdr *)slice(file, header->e_shoff, header->e_shnum * sizeof *sections).start;
  if (!sections || header->e_shstrndx >= header->e_shnum) return (struct bytes){0};
  struct bytes names = slice(file, sections[header->e_shstrndx].sh_offset, sections[header->e_shstrndx].sh_size);
  for (const Elf64_Shdr *section = sections; section < sections + header->e_shnum; section++) {
    if (section->sh_flags & SHF_COMPRESSED || strcmp(string_at(names, section->sh_name), name) != 0) continue;
    return slice(file, section->sh_offset, section->sh_size);
  }
  return (struct bytes){0};
}

static void read_symbols(struct function_list *list, uint64_t load_bias) {
  bool is_stripped = section_named(list->file, ".symtab").size == 0;
  struct bytes table = section_named(list->file, is_stripped ? ".dynsym" : ".symtab");
  struct bytes names = section_named(list->file, is_stripped ? ".dynstr" : ".strtab");
  size_t count = table.size / sizeof(Elf64_Sym);
  list->functions = allocate(count * sizeof *list->functions);
  for (size_t i = 0; i < count; i++) {
    const Elf64_Sym *symbol = (const Elf64_Sym *)table.start + i;
    if (ELF64_ST_TYPE(symbol->st_info) != STT_FUNC || ELF64_ST_BIND(symbol->st_info) == STB_LOCAL) continue;
    if (symbol->st_shndx == SHN_UNDEF || ELF64_ST_VISIBILITY(symbol->st_other) == STV_HIDDEN) continue;
    list->functions[list->count++] =
        (struct function){.address = load_bias + symbol->st_value, .name = string_at(names, symbol->st_name)};
  }
}

static int compare_names(const void *left, const void *right) {
  return strcmp(((const struct function *)left)->name, ((const struct function *)right)->name);
}

static int compare_addresses(const void *left, const void *right) {
  uint64_t first = ((const struct function *)left)->address;
  uint64_t second = ((const struct function *)right)->address;
  return (first > second) - (first < second);
}

// A function may be described several times, and a declaration may leave its parameters out.
static void merge_signature(const char *name, const struct signature *signature, void *context) {
  struct function_list *list = context;
  struct function key = {.name = name};
  struct function *function = bsearch(&key, list->functions, list->count, sizeof key, compare_names);
  if (!function) return;
  function->signature.is_known = true;
  function->signature.result_type = signature->result_type;
  for (size_t i = 0; i < sizeof signature->is_float; i++) {
    function->signature.is_float[i] |= signature->is_float[i];
    function->signature.is_double[i] |= signature->is_double[i];
  }
  list->has_signatures = true;
}

// Of several names for one address, one with a known signature is kept.
static void drop_aliases(struct function_list *list) {
  size_t kept = 0;
  for (size_t i = 0; i < list->count; i++) {
    bool is_alias = kept > 0 && list->functions[kept - 1].address == list->functions[i].address;
    if (!is_alias) kept++;
    if (!is_alias || list->functions[i].signature.is_known) list->functions[kept - 1] = list->functions[i];
  }
  list->count = kept;
}

struct function_list functions_read(const char *path, uint64_t load_bias) {
  struct function_list list = {.file = map_file(path)};
  read_symbols(&list, load_bias);
  struct dwarf_sections dwarf = {
      .info = section_named(list.file, ".debug_info"),
      .abbrev = section_named(list.file, ".debug_abbrev"),
      .str = section_named(list.file, ".debug_str"),
      .str_offsets = section_named(list.file, ".debug_str_offsets"),
  };
  if (dwarf.info.size && dwarf.abbrev.size) {
    qsort(list.functions, list.count, sizeof *list.functions, compare_names);
    dwarf_visit_functions(&dwarf, merge_signature, &list);
  }
  qsort(list.functions, list.count, sizeof *list.functions, compare_addresses);
  drop_aliases(&list);
  return list;
}

struct function *functions_find(const struct function_list *list, uint64_t address) {
  struct function key = {.address = address};
  return list->count ? bsearch(&key, list->functions, list->count, sizeof key, compare_addresses) : NULL;
}

void functions_free(struct function_list *list) {
  free(list->functions);
  if (list->file.start) munmap((void *)list->file.start, list->file.size);
}
