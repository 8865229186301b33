// Opening and examining the cards' files. Every other path goes to libc as it came.
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "cards.h"
#include "next.h"

// Replaces `*path` if it is a card's. Fails with EACCES for a write to an attribute, which would change our own files.
static bool redirect(const char **path, bool writes, Substitute *substitute) {
  if (!find_substitute(*path, substitute)) return true;
  *path = substitute->path;
  if (!writes || substitute->device != NO_CARD || !substitute->path[0]) return true;
  errno = EACCES;
  return false;
}

#define WRAP(Result, name, parameters, arguments, writes, failure)                \
  INTERPOSE(Result, name, parameters) {                                           \
    Substitute substitute;                                                        \
    return redirect(&path, writes, &substitute) ? NEXT(name) arguments : failure; \
  }

static bool flags_write(int flags) { return (flags & O_ACCMODE) != O_RDONLY || (flags & (O_CREAT | O_TRUNC)); }

static bool mode_writes(const char *mode) { return mode[0] != 'r' || strchr(mode, '+'); }

static bool flags_need_mode(int flags) { return (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE; }

#define WRAP_OPEN(name, parameters, arguments)                                           \
  INTERPOSE(int, name, parameters) {                                                     \
    va_list rest;                                                                        \
    va_start(rest, flags);                                                               \
    mode_t mode = flags_need_mode(flags) ? va_arg(rest, mode_t) : 0;                     \
    va_end(rest);                                                                        \
    Substitute substitute;                                                               \
    return redirect(&path, flags_write(flags), &substitute) ? NEXT(name) arguments : -1; \
  }

// A device file is served by /dev/null, and takes the card's device number. Both stat layouts are one on x86-64.
#define WRAP_STAT(name, parameters, arguments)                                              \
  INTERPOSE(int, name, parameters) {                                                        \
    Substitute substitute;                                                                  \
    if (!find_substitute(path, &substitute)) return NEXT(name) arguments;                   \
    path = substitute.path;                                                                 \
    int result = NEXT(name) arguments;                                                      \
    if (result == 0 && substitute.device != NO_CARD) SET_DEVICE(status, substitute.device); \
    return result;                                                                          \
  }

// clang-format off
WRAP_OPEN(open, (const char *path, int flags, ...), (path, flags, mode))
WRAP_OPEN(open64, (const char *path, int flags, ...), (path, flags, mode))
WRAP_OPEN(openat, (int at, const char *path, int flags, ...), (at, path, flags, mode))
WRAP_OPEN(openat64, (int at, const char *path, int flags, ...), (at, path, flags, mode))
WRAP(int, __open_2, (const char *path, int flags), (path, flags), flags_write(flags), -1)
WRAP(int, __open64_2, (const char *path, int flags), (path, flags), flags_write(flags), -1)
WRAP(int, __openat_2, (int at, const char *path, int flags), (at, path, flags), flags_write(flags), -1)
WRAP(int, __openat64_2, (int at, const char *path, int flags), (at, path, flags), flags_write(flags), -1)
WRAP(FILE *, fopen, (const char *path, const char *mode), (path, mode), mode_writes(mode), NULL)
WRAP(FILE *, fopen64, (const char *path, const char *mode), (path, mode), mode_writes(mode), NULL)

WRAP(int, access, (const char *path, int mode), (path, mode), mode & W_OK, -1)
WRAP(int, eaccess, (const char *path, int mode), (path, mode), mode & W_OK, -1)
WRAP(int, euidaccess, (const char *path, int mode), (path, mode), mode & W_OK, -1)
WRAP(int, faccessat, (int at, const char *path, int mode, int flags), (at, path, mode, flags), mode & W_OK, -1)
WRAP(ssize_t, getxattr, (const char *path, const char *key, void *to, size_t size), (path, key, to, size), false, -1)
WRAP(ssize_t, lgetxattr, (const char *path, const char *key, void *to, size_t size), (path, key, to, size), false, -1)

#define SET_DEVICE(status, card) (status)->st_rdev = makedev(CARD_MAJOR, card)
WRAP_STAT(stat, (const char *path, struct stat *status), (path, status))
WRAP_STAT(stat64, (const char *path, struct stat *status), (path, status))
WRAP_STAT(lstat, (const char *path, struct stat *status), (path, status))
WRAP_STAT(lstat64, (const char *path, struct stat *status), (path, status))
WRAP_STAT(fstatat, (int at, const char *path, struct stat *status, int flags), (at, path, status, flags))
WRAP_STAT(fstatat64, (int at, const char *path, struct stat *status, int flags), (at, path, status, flags))
WRAP_STAT(__xstat, (int abi, const char *path, struct stat *status), (abi, path, status))
WRAP_STAT(__xstat64, (int abi, const char *path, struct stat *status), (abi, path, status))
WRAP_STAT(__lxstat, (int abi, const char *path, struct stat *status), (abi, path, status))
WRAP_STAT(__lxstat64, (int abi, const char *path, struct stat *status), (abi, path, status))
WRAP_STAT(__fxstatat, (int abi, int at, const char *path, struct stat *status, int flags),
          (abi, at, path, status, flags))
WRAP_STAT(__fxstatat64, (int abi, int at, const char *path, struct stat *status, int flags),
          (abi, at, path, status, flags))
#undef SET_DEVICE

#define SET_DEVICE(status, card) (status)->stx_rdev_major = CARD_MAJOR, (status)->stx_rdev_minor = card
WRAP_STAT(statx, (int at, const char *path, int flags, unsigned mask, struct statx *status),
          (at, path, flags, mask, status))
// clang-format on
