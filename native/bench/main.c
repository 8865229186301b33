// One run of `veprof bench`: veprof-bench LIBVEO NODE CALLS MAX_BYTES
// Prints lines of "veprof-bench", a key, a size in bytes and a value, separated by tabs. Times are nanoseconds.
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "veo.h"

// A time is the median over batches of a batch's mean, so that one interruption does not move it.
enum { BATCHES = 9, FIRST_SWEEP_BYTES = 1024, SWEEP_FACTOR = 4, BATCH_BYTES = 8 << 20, KERNEL_RESULT = 7 };

struct session {
  struct veo_api veo;
  struct veo_proc_handle *proc;
  struct veo_thr_ctxt *context;
  struct veo_args *args;
  uint64_t kernel;
  uint64_t *requests;
  void *host_buffer;
  uint64_t ve_buffer;
  size_t copy_bytes;
};

typedef void pattern(struct session *session, size_t count);

static void require(bool condition, const char *failure) {
  if (condition) return;
  fprintf(stderr, "%s\n", failure);
  exit(EXIT_FAILURE);
}

static double monotonic_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static uint64_t submit(struct session *session) {
  uint64_t request = session->veo.call_async(session->context, session->kernel, session->args);
  require(request != VEO_REQUEST_ID_INVALID, "veo_call_async failed");
  return request;
}

static void collect(struct session *session, uint64_t request) {
  uint64_t result = 0;
  int state = session->veo.call_wait_result(session->context, request, &result);
  require(state == VEO_COMMAND_OK && result == KERNEL_RESULT, "a call on the card failed or gave a wrong result");
}

static void submit_all(struct session *session, size_t count) {
  for (size_t i = 0; i < count; i++) session->requests[i] = submit(session);
}

static void wait_for_all(struct session *session, size_t count) {
  submit_all(session, count);
  for (size_t i = 0; i < count; i++) collect(session, session->requests[i]);
}

static void wait_for_each(struct session *session, size_t count) {
  for (size_t i = 0; i < count; i++) collect(session, submit(session));
}

static void wait_for_last(struct session *session, size_t count) {
  submit_all(session, count);
  collect(session, session->requests[count - 1]);
}

// Results left uncollected would pile up in libveo's table and slow the batches that follow.
static void collect_all_but_last(struct session *session, size_t count) {
  for (size_t i = 0; i + 1 < count; i++) collect(session, session->requests[i]);
}

static void call_synchronously(struct session *session, size_t count) {
  for (size_t i = 0; i < count; i++) {
    uint64_t result = 0;
    int status = session->veo.call_sync(session->proc, session->kernel, session->args, &result);
    require(status == 0 && result == KERNEL_RESULT, "veo_call_sync failed or gave a wrong result");
  }
}

static void write_to_card(struct session *session, size_t count) {
  for (size_t i = 0; i < count; i++) {
    int status = session->veo.write_mem(session->proc, session->ve_buffer, session->host_buffer, session->copy_bytes);
    require(status == 0, "veo_write_mem failed");
  }
}

static void read_from_card(struct session *session, size_t count) {
  for (size_t i = 0; i < count; i++) {
    int status = session->veo.read_mem(session->proc, session->host_buffer, session->ve_buffer, session->copy_bytes);
    require(status == 0, "veo_read_mem failed");
  }
}

static int ascending(const void *left, const void *right) {
  double a = *(const double *)left;
  double b = *(const double *)right;
  return (a > b) - (a < b);
}

static void measure(struct session *session, const char *key, size_t count, pattern *timed, pattern *untimed) {
  double means_ns[1 + BATCHES];
  for (int batch = 0; batch <= BATCHES; batch++) {
    double start_ns = monotonic_ns();
    timed(session, count);
    means_ns[batch] = (monotonic_ns() - start_ns) / (double)count;
    if (untimed) untimed(session, count);
  }
  // The first batch is warm-up.
  qsort(means_ns + 1, BATCHES, sizeof *means_ns, ascending);
  printf("veprof-bench\t%s\t%zu\t%.0f\n", key, session->copy_bytes, means_ns[1 + BATCHES / 2]);
}

static void measure_copies(struct session *session, size_t size_bytes, size_t most_copies) {
  size_t count = size_bytes < BATCH_BYTES ? BATCH_BYTES / size_bytes : 1;
  if (count > most_copies) count = most_copies;
  session->copy_bytes = size_bytes;
  measure(session, "h2d", count, write_to_card, NULL);
  measure(session, "d2h", count, read_from_card, NULL);
}

// The kernel is labs() from the card's own C library: as good as empty, and it needs no VE compiler.
static void open_card(struct session *session, int node) {
  const struct veo_api *veo = &session->veo;
  session->proc = veo->proc_create(node);
  require(session->proc, "cannot start a process on the card: run \"veprof doctor\"");
  uint64_t library = veo->load_library(session->proc, "libc.so.6");
  session->kernel = library ? veo->get_sym(session->proc, library, "labs") : 0;
  require(session->kernel, "cannot find labs in the card's libc.so.6: unset VEORUN_BIN if it names a static veorun");
  session->context = veo->context_open(session->proc);
  require(session->context, "veo_context_open failed");
  session->args = veo->args_alloc();
  require(session->args && veo->args_set_i64(session->args, 0, -KERNEL_RESULT) == 0, "veo_args_alloc failed");
}

int main(int argc, char **argv) {
  require(argc == 5, "this program is run by \"veprof bench\"");
  size_t calls = strtoull(argv[3], NULL, 10);
  size_t max_bytes = strtoull(argv[4], NULL, 10);
  require(calls > 0 && max_bytes > 0, "the number of calls and the largest size must be above 0");

  struct session session = {.veo = veo_api_open(argv[1])};
  open_card(&session, (int)strtol(argv[2], NULL, 10));
  printf("veprof-bench\tveo\t0\t%s\n", session.veo.version_string());
  printf("veprof-bench\tlibrary\t0\t%s\n", session.veo.path);

  session.requests = calloc(calls, sizeof *session.requests);
  session.host_buffer = malloc(max_bytes);
  require(session.requests && session.host_buffer, "not enough host memory: lower --max-size or --calls");
  memset(session.host_buffer, 1, max_bytes);
  require(session.veo.alloc_mem(session.proc, &session.ve_buffer, max_bytes) == 0,
          "not enough memory on the card: lower --max-size");

  measure(&session, "wait-all", calls, wait_for_all, NULL);
  measure(&session, "wait-each", calls, wait_for_each, NULL);
  measure(&session, "wait-last", calls, wait_for_last, collect_all_but_last);
  measure(&session, "synchronous", calls, call_synchronously, NULL);
  measure_copies(&session, 1, calls);
  for (size_t size = FIRST_SWEEP_BYTES; size <= max_bytes; size *= SWEEP_FACTOR) measure_copies(&session, size, calls);

  session.veo.free_mem(session.proc, session.ve_buffer);
  session.veo.args_free(session.args);
  session.veo.context_close(session.context);
  session.veo.proc_destroy(session.proc);
  free(session.host_buffer);
  free(session.requests);
  return EXIT_SUCCESS;
}
