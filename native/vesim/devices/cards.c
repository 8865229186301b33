#include "cards.h"

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_CARDS = 8 };

int card_count(void) {
  const char *setting = getenv("VEPROF_SIM_CARDS");
  if (!setting || !*setting) return DEFAULT_CARDS;
  char *end;
  long count = strtol(setting, &end, 10);
  // libveo reports a bad setting. This library is in every program, so it stays silent.
  if (*end || count < 0) return DEFAULT_CARDS;
  return count < MAX_CARDS ? (int)count : MAX_CARDS;
}

static char own_folder[PATH_MAX];

static const char *own_name(void) {
  Dl_info self;
  return dladdr((void *)own_name, &self) ? self.dli_fname : "";
}

static void find_own_folder(void) {
  int saved_errno = errno;
  char *slash = realpath(own_name(), own_folder) ? strrchr(own_folder, '/') : own_folder;
  if (slash) *slash = '\0';
  errno = saved_errno;
}

const char *library_folder(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, find_own_folder);
  return own_folder;
}

// A relative name is good only until the program changes its directory.
__attribute__((constructor)) static void resolve_relative_name(void) {
  if (own_name()[0] != '/') library_folder();
}

// What follows `prefix` in `text`, or NULL.
static const char *after(const char *text, const char *prefix) {
  size_t length = strlen(prefix);
  return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

static const char *skip_slashes(const char *text) { return text + strspn(text, "/"); }

static int card_of_digit(char digit) { return digit >= '0' && digit <= '9' ? digit - '0' : NO_CARD; }

bool is_folder(const char *path, const char *folder) {
  const char *rest = after(path, folder);
  return rest && !*skip_slashes(rest);
}

int card_of_device_name(const char *name) {
  const char *number = after(name, "veslot");
  if (!number) number = after(name, "ve");
  return number && number[0] && !number[1] ? card_of_digit(number[0]) : NO_CARD;
}

static bool substitute_device(const char *name, Substitute *substitute) {
  int card = card_of_device_name(name);
  if (card == NO_CARD) return false;
  substitute->device = card;
  snprintf(substitute->path, sizeof substitute->path, "%s", card < card_count() ? "/dev/null" : "");
  return true;
}

// The part of "veN/file" after the card, or NULL if there is no such card.
static const char *within_card(const char *path) {
  const char *number = after(path, "ve");
  int card = number ? card_of_digit(number[0]) : NO_CARD;
  if (card == NO_CARD || card >= card_count()) return NULL;
  return !number[1] || number[1] == '/' ? number + 1 : NULL;
}

// The class folder itself is also served by the card's folder, whose entries folders.c hides.
static void substitute_attribute(const char *path, Substitute *substitute) {
  const char *file = !*path || strcmp(path, ".") == 0 ? "" : within_card(path);
  substitute->device = NO_CARD;
  if (!file || snprintf(substitute->path, PATH_MAX, "%s/../share/card%s", library_folder(), file) >= PATH_MAX) {
    substitute->path[0] = '\0';
  }
}

bool find_substitute(const char *path, Substitute *substitute) {
  if (!path) return false;
  const char *rest = after(path, "/dev/");
  if (rest) return substitute_device(skip_slashes(rest), substitute);
  rest = after(path, CLASS_FOLDER);
  if (!rest || (*rest && *rest != '/')) return false;
  substitute_attribute(skip_slashes(rest), substitute);
  return true;
}
