// A square grid with a border of zeros around it, stored row by row.
#ifndef DEMO_GRID_H
#define DEMO_GRID_H

enum { SIDE = 127, STRIDE = SIDE + 2, POINTS = STRIDE * STRIDE };

// What the conjugate gradient method keeps on the card.
struct state {
  double solution[POINTS];
  double residual[POINTS];
  double direction[POINTS];
  double product[POINTS];
  double residual_squared;
};

#endif
