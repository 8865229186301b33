// Makes libveda load the stand-in's libveda.vso in place of the card's.
//
// libveda asks dladdr where it is installed, and loads ../libve/libveda.vso from there. When it asks about itself,
// and only then, the answer is a folder of ours. So no VEO call is added or changed on its way, and whoever watches
// veo_load_library sees one call, with the path of the file that really runs.
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "cards.h"
#include "next.h"

// Newest first: the releases that changed the built-in kernels, and a function that each was the first to export.
static const struct {
  const char *version;
  const char *new_function;
} releases[] = {{"2.3", "vedaMemAssign"}, {"1.4", "vedaHMemAlloc"}, {"1.3", "vedaInit"}};

enum { RELEASE_COUNT = sizeof releases / sizeof *releases };

static char library_paths[RELEASE_COUNT][PATH_MAX];

// libveda only drops the last two parts of this path, so they need not exist.
static void make_library_paths(void) {
  for (int i = 0; i < RELEASE_COUNT; i++) {
    snprintf(library_paths[i], PATH_MAX, "%s/ve/veda-%s/lib64/libveda.so", library_folder(), releases[i].version);
  }
}

static const char *stand_in_path(const char *real_path) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, make_library_paths);
  void *library = dlopen(real_path, RTLD_LAZY | RTLD_NOLOAD);
  if (!library) return real_path;
  int release = 0;
  while (release < RELEASE_COUNT && !dlsym(library, releases[release].new_function)) release++;
  dlclose(library);
  return release < RELEASE_COUNT ? library_paths[release] : real_path;
}

static bool is_libveda(const char *path) {
  static const char name[] = "/libveda.so";
  const char *last_part = path ? strrchr(path, '/') : NULL;
  return last_part && strncmp(last_part, name, sizeof name - 1) == 0;
}

INTERPOSE(int, dladdr, (const void *address, Dl_info *info)) {
  int found = NEXT(dladdr)(address, info);
  if (!found || !is_libveda(info->dli_fname)) return found;
  Dl_info caller;
  if (NEXT(dladdr)(__builtin_return_address(0), &caller) && caller.dli_fbase == info->dli_fbase) {
    info->dli_fname = stand_in_path(info->dli_fname);
  }
  return found;
}
