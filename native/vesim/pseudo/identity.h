// On a card a VE process and its pseudo process are one process to Linux, and a host function runs on the very thread
// that called it. Programs rely on that, so here getpid, getppid and gettid answer with the VE side's ids.
#pragma once

#include <sys/types.h>

void identity_adopt_process(pid_t ve_pid, pid_t ve_parent_pid);
void identity_adopt_thread(pid_t ve_tid);
