#include "pseudo/identity.h"

#include <errno.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base.h"

enum { SYSTEM_CALL_ARGUMENTS = 6 };

static pid_t own_pid;
static pid_t adopted_pid;
static pid_t adopted_parent_pid;
static _Thread_local pid_t adopted_tid;

// libc's syscall is the one being replaced, and dlsym cannot be used before the libraries have been initialized.
static long enter_kernel(long number, const long arguments[SYSTEM_CALL_ARGUMENTS]) {
  register long fourth __asm__("r10") = arguments[3];
  register long fifth __asm__("r8") = arguments[4];
  register long sixth __asm__("r9") = arguments[5];
  __asm__ volatile("syscall"
                   : "+a"(number)
                   : "D"(arguments[0]), "S"(arguments[1]), "d"(arguments[2]), "r"(fourth), "r"(fifth), "r"(sixth)
                   : "rcx", "r11", "memory");
  return number;
}

static pid_t real_id(long number) { return (pid_t)enter_kernel(number, (long[SYSTEM_CALL_ARGUMENTS]){0}); }

// A child of a host function is a process in its own right.
static pid_t id_of(long number, pid_t adopted) {
  return adopted && real_id(SYS_getpid) == own_pid ? adopted : real_id(number);
}

void identity_adopt_process(pid_t ve_pid, pid_t ve_parent_pid) {
  own_pid = real_id(SYS_getpid);
  adopted_pid = adopted_tid = ve_pid;
  adopted_parent_pid = ve_parent_pid;
}

void identity_adopt_thread(pid_t ve_tid) { adopted_tid = ve_tid; }

EXPORT pid_t getpid(void) { return id_of(SYS_getpid, adopted_pid); }

EXPORT pid_t getppid(void) { return id_of(SYS_getppid, adopted_parent_pid); }

EXPORT pid_t gettid(void) { return id_of(SYS_gettid, adopted_tid); }

EXPORT long syscall(long number, ...) {
  if (number == SYS_getpid) return getpid();
  if (number == SYS_getppid) return getppid();
  if (number == SYS_gettid) return gettid();
  long arguments[SYSTEM_CALL_ARGUMENTS];
  va_list rest;
  va_start(rest, number);
  for (int i = 0; i < SYSTEM_CALL_ARGUMENTS; i++) arguments[i] = va_arg(rest, long);
  va_end(rest);
  long result = enter_kernel(number, arguments);
  if (result >= 0 || result < -HIGHEST_ERRNO) return result;
  errno = (int)-result;
  return -1;
}
