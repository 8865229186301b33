// Creating and ending processes and contexts.
#include "host/process.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/node.h"
#include "common/settings.h"

#define DRAIN_AT_EXIT_NS (20 * NS_PER_SECOND)

enum { DEFAULT_STACK_BYTES = 128 * MIB, SMALLEST_STACK_BYTES = 4 * MIB };

struct veo_thr_ctxt_attr {
  size_t stack_bytes;
};

static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;
static struct veo_proc_handle **table;
static int table_size;

static int place_in_table(const struct veo_proc_handle *proc) {
  for (int i = 0; i < table_size; i++) {
    if (table[i] == proc) return i;
  }
  return -1;
}

static void add_to_table(struct veo_proc_handle *proc) {
  pthread_mutex_lock(&table_lock);
  int place = place_in_table(NULL);
  if (place < 0) {
    place = table_size++;
    table = reallocate(table, table_size * sizeof(struct veo_proc_handle *));
  }
  table[place] = proc;
  pthread_mutex_unlock(&table_lock);
}

static bool remove_from_table(const struct veo_proc_handle *proc) {
  pthread_mutex_lock(&table_lock);
  int place = place_in_table(proc);
  if (place >= 0) table[place] = NULL;
  pthread_mutex_unlock(&table_lock);
  return place >= 0;
}

int process_identifier(const struct veo_proc_handle *proc) {
  pthread_mutex_lock(&table_lock);
  int place = proc ? place_in_table(proc) : -1;
  pthread_mutex_unlock(&table_lock);
  return place;
}

struct veo_proc_handle *process_with_identifier(int identifier) {
  pthread_mutex_lock(&table_lock);
  struct veo_proc_handle *proc = identifier >= 0 && identifier < table_size ? table[identifier] : NULL;
  pthread_mutex_unlock(&table_lock);
  return proc;
}

int process_table_size(void) {
  pthread_mutex_lock(&table_lock);
  int size = table_size;
  pthread_mutex_unlock(&table_lock);
  return size;
}

EXPORT const char *veo_version_string(void) { return "3.0.2"; }

EXPORT int veo_api_version(void) { return VEO_API_VERSION; }

EXPORT int veo_get_ve_arch(int node) {
  struct settings settings;
  settings_read(&settings);
  int resolved = resolve_node(node);
  if (resolved < 0) return 0;
  return resolved < settings.cards ? 1 : -1;
}

static void discard_context(struct veo_thr_ctxt *ctx) {
  context_stop(ctx, UINT64_MAX);
  context_release(ctx);
  if (ctx->running_host_functions == 0) free(ctx);
}

static bool start_process(struct veo_proc_handle *proc, int node, const char *veorun) {
  proc->main_context = context_create(proc, &proc->child, 0);
  if (!proc->main_context) return false;
  child_prepare(&proc->child, node, veorun, proc->main_context->segment);
  if (context_start(proc->main_context)) return true;
  if (proc->child.pid > 0) {
    complain("%s ended before it was ready. A static veorun has to come from the stand-in's mk_veorun_static", veorun);
  }
  discard_context(proc->main_context);
  truth_close(&proc->child.truth);
  return false;
}

EXPORT struct veo_proc_handle *veo_proc_create_static(int node, char *veorun) {
  int resolved = resolve_present_node(node);
  if (resolved < 0 || !veorun) {
    errno = EINVAL;
    return NULL;
  }
  struct veo_proc_handle *proc = allocate(sizeof *proc);
  proc->host_pid = getpid();
  pthread_mutex_init(&proc->contexts_lock, NULL);
  pthread_mutex_init(&proc->symbols_lock, NULL);
  if (!start_process(proc, resolved, veorun)) {
    free(proc);
    errno = ENOEXEC;
    return NULL;
  }
  add_to_table(proc);
  return proc;
}

EXPORT struct veo_proc_handle *veo_proc_create(int node) {
  char *chosen = getenv("VEORUN_BIN");
  char *own = default_veorun();
  struct veo_proc_handle *proc = veo_proc_create_static(node, chosen ? chosen : own);
  free(own);
  return proc;
}

// The first context that a program opens is the main one, which has to stop last.
static void stop_contexts(struct veo_proc_handle *proc, uint64_t deadline_ns) {
  for (int i = 1; i < proc->context_count; i++) context_stop(proc->contexts[i], deadline_ns);
  context_stop(proc->main_context, deadline_ns);
}

EXPORT int veo_proc_destroy(struct veo_proc_handle *proc) {
  if (!proc) return -1;
  if (process_identifier(proc) < 0) return 0;
  pthread_mutex_lock(&proc->contexts_lock);
  stop_contexts(proc, UINT64_MAX);
  for (int i = 1; i < proc->context_count; i++) context_release(proc->contexts[i]);
  context_release(proc->main_context);
  if (proc->context_count > 1) proc->context_count = 1;
  truth_close(&proc->child.truth);
  pthread_mutex_unlock(&proc->contexts_lock);
  remove_from_table(proc);
  return 0;
}

// Channels stay mapped, because other threads may still wait on them. A forked host leaves its parent's processes be.
__attribute__((destructor)) static void stop_remaining_processes(void) {
  for (int i = 0; i < table_size; i++) {
    struct veo_proc_handle *proc = table[i];
    if (proc && proc->host_pid == getpid() && remove_from_table(proc)) stop_contexts(proc, now_ns() + DRAIN_AT_EXIT_NS);
  }
}

EXPORT int veo_proc_identifier(struct veo_proc_handle *proc) { return process_identifier(proc); }

static uint64_t do_nothing(void *unused) {
  (void)unused;
  return 0;
}

static void synchronize(struct veo_thr_ctxt *ctx) { context_run(ctx, request_for_host(do_nothing, NULL, NULL), NULL); }

static struct veo_thr_ctxt *open_further_context(struct veo_proc_handle *proc, size_t stack_bytes) {
  int threads;
  if (!parse_int(getenv("VE_OMP_NUM_THREADS"), &threads) || threads != 1) {
    complain("a process can have several contexts only with VE_OMP_NUM_THREADS=1");
    errno = EINVAL;
    return NULL;
  }
  struct veo_thr_ctxt *ctx = context_create(proc, &proc->child, ++proc->last_context_index);
  if (!ctx) return NULL;
  uint64_t error = ESRCH;
  bool opened = context_run(proc->main_context, request_for_command(COMMAND_OPEN, ctx->segment, stack_bytes), &error);
  if (opened && error == 0 && context_start(ctx)) return ctx;
  int reason = error ? (int)error : ESRCH;
  complain("cannot open a context: %s", strerror(reason));
  ctx->has_ended = true;
  discard_context(ctx);
  errno = reason;
  return NULL;
}

static struct veo_thr_ctxt *open_context(struct veo_proc_handle *proc, size_t stack_bytes) {
  pthread_mutex_lock(&proc->contexts_lock);
  pthread_mutex_lock(&proc->main_context->submit_lock);
  synchronize(proc->main_context);
  struct veo_thr_ctxt *ctx = proc->context_count ? open_further_context(proc, stack_bytes) : proc->main_context;
  if (ctx) {
    proc->contexts = reallocate(proc->contexts, (proc->context_count + 1) * sizeof(struct veo_thr_ctxt *));
    proc->contexts[proc->context_count++] = ctx;
  }
  pthread_mutex_unlock(&proc->main_context->submit_lock);
  pthread_mutex_unlock(&proc->contexts_lock);
  return ctx;
}

static int invalid_argument(void) {
  errno = EINVAL;
  return -1;
}

EXPORT struct veo_thr_ctxt *veo_context_open(struct veo_proc_handle *proc) {
  return open_context(proc, DEFAULT_STACK_BYTES);
}

EXPORT struct veo_thr_ctxt *veo_context_open_with_attr(struct veo_proc_handle *proc, struct veo_thr_ctxt_attr *attr) {
  if (proc && attr) return open_context(proc, attr->stack_bytes);
  errno = EINVAL;
  return NULL;
}

EXPORT int veo_context_close(struct veo_thr_ctxt *ctx) {
  struct veo_proc_handle *proc = ctx->proc;
  pthread_mutex_lock(&proc->contexts_lock);
  for (int i = 1; i < proc->context_count; i++) {
    if (proc->contexts[i] != ctx) continue;
    proc->context_count--;
    memmove(&proc->contexts[i], &proc->contexts[i + 1], (proc->context_count - i) * sizeof(struct veo_thr_ctxt *));
    discard_context(ctx);
    break;
  }
  pthread_mutex_unlock(&proc->contexts_lock);
  return 0;
}

EXPORT void veo_context_sync(struct veo_thr_ctxt *ctx) { synchronize(ctx); }

EXPORT int veo_get_context_state(struct veo_thr_ctxt *ctx) {
  return context_has_ended(ctx) ? VEO_STATE_EXIT : VEO_STATE_RUNNING;
}

EXPORT int veo_num_contexts(struct veo_proc_handle *proc) {
  if (!proc) return invalid_argument();
  pthread_mutex_lock(&proc->contexts_lock);
  int count = proc->context_count;
  pthread_mutex_unlock(&proc->contexts_lock);
  return count;
}

EXPORT struct veo_thr_ctxt *veo_get_context(struct veo_proc_handle *proc, int index) {
  pthread_mutex_lock(&proc->contexts_lock);
  struct veo_thr_ctxt *ctx = index >= 0 && index < proc->context_count ? proc->contexts[index] : NULL;
  pthread_mutex_unlock(&proc->contexts_lock);
  return ctx;
}

EXPORT struct veo_thr_ctxt_attr *veo_alloc_thr_ctxt_attr(void) {
  struct veo_thr_ctxt_attr *attr = allocate(sizeof *attr);
  attr->stack_bytes = DEFAULT_STACK_BYTES;
  return attr;
}

EXPORT int veo_free_thr_ctxt_attr(struct veo_thr_ctxt_attr *attr) {
  if (!attr) return invalid_argument();
  free(attr);
  return 0;
}

EXPORT int veo_set_thr_ctxt_stacksize(struct veo_thr_ctxt_attr *attr, size_t size_bytes) {
  if (!attr || size_bytes < SMALLEST_STACK_BYTES) return invalid_argument();
  attr->stack_bytes = size_bytes;
  return 0;
}

EXPORT int veo_get_thr_ctxt_stacksize(struct veo_thr_ctxt_attr *attr, size_t *size_bytes) {
  if (!attr || !size_bytes) return invalid_argument();
  *size_bytes = attr->stack_bytes;
  return 0;
}
