#pragma once

#include "libvepseudo.h"

struct veos_handle_struct {
  int memory_fd;  // the VE process's memory, as a file
};
