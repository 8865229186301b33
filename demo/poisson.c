// poisson KERNEL_LIBRARY [fixed]: solves -laplacian(u) = 1 on the unit square with conjugate gradients on the card.
//
// The first port of such a solver often keeps its convergence test on the host. Here that test fetches the residual a
// row at a time, and costs more than the solver itself. "fixed" uses the norm that the card has already computed.
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ve_offload.h>

#include "grid.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(#condition))

enum { MOST_ITERATIONS = 1000 };
static const double TOLERANCE = 1e-4;

struct card {
  struct veo_proc_handle *process;
  struct veo_thr_ctxt *context;
  struct veo_args *args;
  uint64_t state, cg_start, apply_laplacian, cg_update;
};

static double grid[POINTS];

static _Noreturn void fail(const char *what) {
  fprintf(stderr, "poisson: failed: %s\n", what);
  exit(EXIT_FAILURE);
}

static void open_card(struct card *card, const char *kernel_library) {
  card->process = veo_proc_create(-1);
  CHECK(card->process);
  uint64_t library = veo_load_library(card->process, kernel_library);
  CHECK(library);
  card->cg_start = veo_get_sym(card->process, library, "cg_start");
  card->apply_laplacian = veo_get_sym(card->process, library, "apply_laplacian");
  card->cg_update = veo_get_sym(card->process, library, "cg_update");
  card->context = veo_context_open(card->process);
  card->args = veo_args_alloc();
  CHECK(card->cg_start && card->apply_laplacian && card->cg_update && card->context && card->args);
  CHECK(veo_alloc_mem(card->process, &card->state, sizeof(struct state)) == 0);
  veo_args_set_u64(card->args, 0, card->state);
}

static void close_card(struct card *card) {
  veo_args_free(card->args);
  veo_free_mem(card->process, card->state);
  veo_context_close(card->context);
  veo_proc_destroy(card->process);
}

// Returns the norm of the right-hand side.
static double set_up_problem(const struct card *card) {
  double source = 1.0 / ((SIDE + 1) * (SIDE + 1));
  for (int row = 1; row <= SIDE; row++) {
    for (int column = 1; column <= SIDE; column++) grid[row * STRIDE + column] = source;
  }
  CHECK(veo_write_mem(card->process, card->state + offsetof(struct state, residual), grid, sizeof grid) == 0);
  uint64_t unused;
  CHECK(veo_call_sync(card->process, card->cg_start, card->args, &unused) == 0);
  return source * SIDE;
}

// Returns the norm of the residual, as the card has it.
static double iterate(const struct card *card) {
  uint64_t product = veo_call_async(card->context, card->apply_laplacian, card->args);
  uint64_t update = veo_call_async(card->context, card->cg_update, card->args);
  uint64_t bits;
  CHECK(veo_call_wait_result(card->context, product, &bits) == VEO_COMMAND_OK);
  CHECK(veo_call_wait_result(card->context, update, &bits) == VEO_COMMAND_OK);
  double squared;
  memcpy(&squared, &bits, sizeof squared);
  return sqrt(squared);
}

static double residual_norm_on_host(const struct card *card) {
  double sum = 0;
  for (int row = 1; row <= SIDE; row++) {
    double values[SIDE];
    uint64_t address = card->state + offsetof(struct state, residual) + (row * STRIDE + 1) * sizeof(double);
    CHECK(veo_read_mem(card->process, values, address, sizeof values) == 0);
    for (int column = 0; column < SIDE; column++) sum += values[column] * values[column];
  }
  return sqrt(sum);
}

static int solve(const struct card *card, double target_norm, bool fixed) {
  for (int iteration = 1; iteration <= MOST_ITERATIONS; iteration++) {
    double norm = iterate(card);
    if (!fixed) norm = residual_norm_on_host(card);
    if (norm < target_norm) return iteration;
  }
  fail("convergence");
}

int main(int argc, char **argv) {
  if (argc < 2) fail("usage: poisson KERNEL_LIBRARY [fixed]");
  struct card card;
  open_card(&card, argv[1]);
  double source_norm = set_up_problem(&card);
  int iterations = solve(&card, TOLERANCE * source_norm, argc > 2 && strcmp(argv[2], "fixed") == 0);
  CHECK(veo_read_mem(card.process, grid, card.state + offsetof(struct state, solution), sizeof grid) == 0);
  printf("poisson: %d x %d grid, %d iterations, u(0.5, 0.5) = %.5f\n", SIDE, SIDE, iterations, grid[POINTS / 2]);
  close_card(&card);
  return 0;
}
