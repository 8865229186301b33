// The pseudo process: ve_exec SOCKET VE_PID VE_PARENT_PID. It has a thread for each VE thread that makes VH calls.
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base.h"
#include "common/settings.h"
#include "pseudo/calls.h"
#include "pseudo/identity.h"

struct ve_thread {
  pid_t tid;
  int socket;
};

static int control = -1;
static veos_handle handle;
static struct truth_log truth_log;

static void read_arguments(int argc, char **argv) {
  int socket;
  int pid;
  int parent_pid;
  if (argc != 4 || !parse_int(argv[1], &socket) || !parse_int(argv[2], &pid) || !parse_int(argv[3], &parent_pid))
    return;
  control = socket;
  identity_adopt_process(pid, parent_pid);
}

// This runs before the constructors of preloaded libraries, which may ask for the process's id.
__attribute__((section(".preinit_array"), used)) static void (*const before_libraries)(int, char **) = read_arguments;

// A VE process that was killed has said no goodbye, and on a card no exit handler would run either.
static struct ve_thread receive_descriptor(void) {
  struct ve_thread thread;
  if (!link_receive(control, &thread.tid, sizeof thread.tid, &thread.socket)) _exit(EXIT_FAILURE);
  if (thread.socket < 0) exit(EXIT_SUCCESS);
  return thread;
}

static void serve(struct ve_thread thread) {
  identity_adopt_thread(thread.tid);
  struct vhcall_request request;
  while (link_receive(thread.socket, &request, sizeof request, NULL)) {
    int64_t reply = serve_request(&handle, &request, &truth_log);
    link_send(thread.socket, &reply, sizeof reply, -1);
  }
  close(thread.socket);
}

static void start_thread(void *(*thread_main)(void *), void *argument) {
  pthread_t thread;
  int error = pthread_create(&thread, NULL, thread_main, argument);
  if (error) {
    complain("cannot start a thread for VH calls: %s", strerror(error));
    _exit(EXIT_FAILURE);
  }
  pthread_detach(thread);
}

static void *serve_further_thread(void *thread) {
  serve(*(struct ve_thread *)thread);
  free(thread);
  return NULL;
}

static _Noreturn void *accept_threads(void *unused) {
  (void)unused;
  for (;;) {
    struct ve_thread *thread = allocate(sizeof *thread);
    *thread = receive_descriptor();
    start_thread(serve_further_thread, thread);
  }
}

int main(void) {
  if (control < 0) {
    complain("this is the host's side of VH calls. To run a native VE program, use the ve_exec in bin/");
    return EXIT_FAILURE;
  }
  fcntl(control, F_SETFD, FD_CLOEXEC);
  int node = 0;
  parse_int(getenv("VE_NODE_NUMBER"), &node);
  truth_log = truth_open(getpid(), node);
  handle.memory_fd = receive_descriptor().socket;
  struct ve_thread main_thread = receive_descriptor();
  start_thread(accept_threads, NULL);
  serve(main_thread);
  for (;;) pause();
}
