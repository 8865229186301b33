// A process that leaves by _exit runs no destructor, and would look as if it had died.
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "process.h"

VP_EXPORT void _exit(int status) {
  vp_finish(VP_STATE_EXITED);
  for (;;) syscall(SYS_exit_group, status);
}

VP_EXPORT void _Exit(int status) { _exit(status); }
