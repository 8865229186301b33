#include "veo.h"

#include <dlfcn.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>

static void *open_library(const char *path) {
  // AVEO's libraries find each other's symbols through the global scope.
  const int mode = RTLD_NOW | RTLD_GLOBAL;
  if (*path) return dlopen(path, mode);
  void *library = dlopen("libveo.so.1", mode);
  return library ? library : dlopen("/opt/nec/ve/veos/lib64/libveo.so.1", mode);
}

static void *find_function(void *library, const char *name) {
  void *function = dlsym(library, name);
  if (function) return function;
  fprintf(stderr, "%s: this libveo is older than AVEO\n", dlerror());
  exit(EXIT_FAILURE);
}

struct veo_api veo_api_open(const char *path) {
  void *library = open_library(path);
  if (!library) {
    fprintf(stderr, "cannot load libveo (%s): name it with --library, or use --simulate\n", dlerror());
    exit(EXIT_FAILURE);
  }
  struct link_map *map = NULL;
  struct veo_api api = {.path = dlinfo(library, RTLD_DI_LINKMAP, (void *)&map) == 0 ? map->l_name : path};
#define VEO_FIND(name) api.name = (__typeof__(api.name))find_function(library, "veo_" #name);
  VEO_FUNCTIONS(VEO_FIND)
#undef VEO_FIND
  return api;
}
