// A file that stays usable after the program has closed its descriptor, or opened something else in its place.
#pragma once

#include <sys/types.h>

struct vp_file {
  const char *path;
  int flags;
  int fd;
  dev_t device;
  ino_t inode;
};

// Returns the descriptor, or -1 with errno set. `first_flags` apply this once.
int vp_file_open(struct vp_file *file, const char *path, int flags, int first_flags);
int vp_file_descriptor(struct vp_file *file);
