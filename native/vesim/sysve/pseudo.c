#include "sysve/pseudo.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base.h"
#include "common/environment.h"
#include "sysve/cycles.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Atomic pid_t pseudo_pid;
static _Atomic pid_t exiting_tid;
static int control = -1;
static int main_thread_link = -1;
static pthread_key_t link_key;  // holds another thread's socket, plus one

static pid_t this_tid(void) { return (pid_t)syscall(SYS_gettid); }

static bool make_sockets(int pair[2]) { return socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) == 0; }

// If the pseudo process has gone, the next request finds out.
static void hand_over(int fd, pid_t tid) {
  link_send(control, &tid, sizeof tid, fd);
  close(fd);
}

static int open_link(pid_t tid) {
  int pair[2];
  if (!make_sockets(pair)) return -1;
  hand_over(pair[1], tid);
  return pair[0];
}

static void close_link(void *value) { close((int)(intptr_t)value - 1); }

// A child starts a pseudo process of its own, and must not keep its parent's alive.
static void forget_pseudo_process(void) {
  pthread_mutex_init(&lock, NULL);
  if (!pseudo_pid) return;
  close(control);
  close(main_thread_link);
  pseudo_pid = 0;
}

static void set_up_once(void) {
  pthread_key_create(&link_key, close_link);
  pthread_atfork(NULL, NULL, forget_pseudo_process);
}

// Signals sent to the whole process group are the VE program's to handle, so the pseudo process blocks them.
static void block_group_signals(posix_spawnattr_t *attributes) {
  static const int signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
  sigset_t blocked;
  sigemptyset(&blocked);
  for (size_t i = 0; i < COUNT_OF(signals); i++) sigaddset(&blocked, signals[i]);
  posix_spawnattr_setsigmask(attributes, &blocked);
  posix_spawnattr_setflags(attributes, POSIX_SPAWN_SETSIGMASK);
}

// Returns an errno. The socket is inherited under the number of a spare descriptor, so that it replaces no other.
static int spawn(int socket, int spare_fd) {
  char *root = find_sim_root(2);
  char *words[] = {format_text("%s/libexec/ve_exec", root), format_text("%d", spare_fd), format_text("%d", getpid()),
                   format_text("%d", getppid()), NULL};
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, socket, spare_fd);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  block_group_signals(&attributes);
  pid_t pid;
  int error = posix_spawn(&pid, words[0], &actions, &attributes, words, environ);
  if (error) complain("cannot run %s: %s", words[0], strerror(error));
  if (!error) pseudo_pid = pid;
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  for (char **word = words; *word; word++) free(*word);
  free(root);
  return error;
}

// The memory file is opened here, because a child may not be allowed to open its parent's. Returns an errno.
static int start_pseudo_process(void) {
  int memory = (int)syscall(SYS_openat, AT_FDCWD, "/proc/self/mem", O_RDWR | O_CLOEXEC);
  if (memory < 0) return errno;
  int pair[2] = {-1, -1};
  int error = make_sockets(pair) ? spawn(pair[1], memory) : errno;
  if (pair[1] >= 0) close(pair[1]);
  if (error) {
    if (pair[0] >= 0) close(pair[0]);
    close(memory);
    return error;
  }
  control = pair[0];
  hand_over(memory, getpid());
  main_thread_link = open_link(getpid());
  return 0;
}

// Returns a socket, or a negated errno.
static int link_of_this_thread(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, set_up_once);
  pthread_mutex_lock(&lock);
  int error = pseudo_pid ? 0 : start_pseudo_process();
  pthread_mutex_unlock(&lock);
  if (error) return -error;
  pid_t tid = this_tid();
  int socket = tid == getpid() ? main_thread_link : (int)(intptr_t)pthread_getspecific(link_key) - 1;
  if (socket >= 0) return socket;
  socket = open_link(tid);
  if (socket < 0) return -errno;
  pthread_setspecific(link_key, (void *)((intptr_t)socket + 1));
  return socket;
}

// Returns false if another thread is already at it.
static bool begin_exit(void) {
  pid_t nobody = 0;
  return atomic_compare_exchange_strong(&exiting_tid, &nobody, this_tid());
}

// On a card the two are one process, so a host function that crashes or exits takes the VE program with it.
static _Noreturn void end_as_pseudo_process_did(void) {
  if (!begin_exit()) {
    for (;;) pause();
  }
  int status = W_EXITCODE(EXIT_FAILURE, 0);
  close(control);
  TEMP_FAILURE_RETRY(waitpid(pseudo_pid, &status, 0));
  if (WIFSIGNALED(status)) {
    complain("a VH call got signal %d (%s)", WTERMSIG(status), strsignal(WTERMSIG(status)));
    signal(WTERMSIG(status), SIG_DFL);
    raise(WTERMSIG(status));
  }
  _exit(WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE);
}

// Waiting for it lets host libraries flush their output before anyone sees this process end.
__attribute__((destructor)) static void stop_pseudo_process(void) {
  if (!pseudo_pid || !begin_exit()) return;
  pid_t tid = this_tid();
  link_send(control, &tid, sizeof tid, -1);
  TEMP_FAILURE_RETRY(waitpid(pseudo_pid, NULL, 0));
}

static int64_t exchange(const struct vhcall_request *request) {
  if (exiting_tid && exiting_tid == this_tid()) return -ESRCH;
  int socket = link_of_this_thread();
  if (socket < 0) return socket;
  int64_t reply;
  if (!link_send(socket, request, sizeof *request, -1) || !link_receive(socket, &reply, sizeof reply, NULL)) {
    end_as_pseudo_process_did();
  }
  return reply;
}

int64_t pseudo_call(struct vhcall_request request) {
  int saved_errno = errno;
  request.submit_ns = now_ns();
  uint64_t cycles = vesim_user_cycles();
  int64_t reply = exchange(&request);
  cycles_set_back(cycles);
  bool has_failed = reply < 0 && reply >= -HIGHEST_ERRNO;
  errno = has_failed ? (int)-reply : saved_errno;
  return has_failed ? -1 : reply;
}
