// VE AIO. A thread for each context does the work that VEOS does on the host, so it blocks every signal and makes its
// system calls directly, out of sight of VE code.
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base.h"
#include "common/settings.h"
#include "veaio.h"

struct operation {
  long system_call;
  int fd;
  void *buffer;
  ssize_t size_bytes;
  off_t offset;
};

struct ve_aio_ctx {
  pthread_t thread;
  struct settings settings;
  pthread_mutex_t lock;  // guards the rest
  pthread_cond_t changed;
  bool is_busy;
  bool is_closed;
  struct operation operation;
  ssize_t result;
  int error;
};

static int fail(int error) {
  errno = error;
  return -1;
}

static void perform(struct ve_aio_ctx *ctx) {
  struct operation operation = ctx->operation;
  pthread_mutex_unlock(&ctx->lock);
  uint64_t start_ns = now_ns();
  ssize_t result =
      syscall(operation.system_call, operation.fd, operation.buffer, operation.size_bytes, operation.offset);
  int error = result < 0 ? errno : 0;
  if (result > 0) wait_until(start_ns + transfer_duration_ns(&ctx->settings, result));
  pthread_mutex_lock(&ctx->lock);
  ctx->result = result;
  ctx->error = error;
  ctx->is_busy = false;
  pthread_cond_broadcast(&ctx->changed);
}

static void *serve(void *argument) {
  struct ve_aio_ctx *ctx = argument;
  pthread_mutex_lock(&ctx->lock);
  while (!ctx->is_closed) {
    if (ctx->is_busy) {
      perform(ctx);
    } else {
      pthread_cond_wait(&ctx->changed, &ctx->lock);
    }
  }
  pthread_mutex_unlock(&ctx->lock);
  return NULL;
}

EXPORT struct ve_aio_ctx *ve_aio_init(void) {
  struct ve_aio_ctx *ctx = allocate(sizeof *ctx);
  settings_read(&ctx->settings);
  pthread_mutex_init(&ctx->lock, NULL);
  pthread_cond_init(&ctx->changed, NULL);
  sigset_t all;
  sigset_t earlier;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &earlier);
  int error = pthread_create(&ctx->thread, NULL, serve, ctx);
  pthread_sigmask(SIG_SETMASK, &earlier, NULL);
  if (!error) return ctx;
  free(ctx);
  errno = ENOMEM;
  return NULL;
}

// Hands the thread an operation or, given none, tells it to end.
static int hand_over(struct ve_aio_ctx *ctx, const struct operation *operation) {
  if (!ctx) return fail(EINVAL);
  pthread_mutex_lock(&ctx->lock);
  bool was_busy = ctx->is_busy;
  if (!was_busy) {
    if (operation) ctx->operation = *operation;
    ctx->is_busy = operation != NULL;
    ctx->is_closed = operation == NULL;
    pthread_cond_broadcast(&ctx->changed);
  }
  pthread_mutex_unlock(&ctx->lock);
  return was_busy ? fail(EBUSY) : 0;
}

EXPORT int ve_aio_fini(struct ve_aio_ctx *ctx) {
  if (hand_over(ctx, NULL) != 0) return -1;
  pthread_join(ctx->thread, NULL);
  free(ctx);
  return 0;
}

EXPORT int ve_aio_read(struct ve_aio_ctx *ctx, int fd, ssize_t size_bytes, void *buffer, off_t offset) {
  return hand_over(ctx, &(struct operation){SYS_pread64, fd, buffer, size_bytes, offset});
}

EXPORT int ve_aio_write(struct ve_aio_ctx *ctx, int fd, ssize_t size_bytes, void *buffer, off_t offset) {
  return hand_over(ctx, &(struct operation){SYS_pwrite64, fd, buffer, size_bytes, offset});
}

static int take_result(struct ve_aio_ctx *ctx, bool should_wait, ssize_t *result, int *error) {
  if (!ctx) return fail(EINVAL);
  pthread_mutex_lock(&ctx->lock);
  while (should_wait && ctx->is_busy) pthread_cond_wait(&ctx->changed, &ctx->lock);
  bool is_busy = ctx->is_busy;
  if (!is_busy && result) *result = ctx->result;
  if (!is_busy && error) *error = ctx->error;
  pthread_mutex_unlock(&ctx->lock);
  return is_busy;
}

EXPORT int ve_aio_query(struct ve_aio_ctx *ctx, ssize_t *result, int *error) {
  return take_result(ctx, false, result, error);
}

EXPORT int ve_aio_wait(struct ve_aio_ctx *ctx, ssize_t *result, int *error) {
  return take_result(ctx, true, result, error);
}
