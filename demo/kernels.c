// The card's side of the demo: the steps of the conjugate gradient method for the five-point Laplacian.
#include <stdint.h>
#include <string.h>

#include "grid.h"

static double dot(const double *a, const double *b) {
  double sum = 0;
  for (int i = 0; i < POINTS; i++) sum += a[i] * b[i];
  return sum;
}

static void axpy(double *y, double factor, const double *x) {
  for (int i = 0; i < POINTS; i++) y[i] += factor * x[i];
}

// The host has put the right-hand side in the residual.
uint64_t cg_start(struct state *state) {
  memset(state->solution, 0, sizeof state->solution);
  memset(state->product, 0, sizeof state->product);
  memcpy(state->direction, state->residual, sizeof state->direction);
  state->residual_squared = dot(state->residual, state->residual);
  return 0;
}

uint64_t apply_laplacian(struct state *state) {
  const double *p = state->direction;
  for (int row = 1; row <= SIDE; row++) {
    for (int i = row * STRIDE + 1; i <= row * STRIDE + SIDE; i++) {
      state->product[i] = 4 * p[i] - p[i - 1] - p[i + 1] - p[i - STRIDE] - p[i + STRIDE];
    }
  }
  return 0;
}

// Returns the squared norm of the new residual.
double cg_update(struct state *state) {
  double before = state->residual_squared;
  double alpha = before / dot(state->direction, state->product);
  axpy(state->solution, alpha, state->direction);
  axpy(state->residual, -alpha, state->product);
  state->residual_squared = dot(state->residual, state->residual);
  double beta = state->residual_squared / before;
  for (int i = 0; i < POINTS; i++) state->direction[i] = state->residual[i] + beta * state->direction[i];
  return state->residual_squared;
}
