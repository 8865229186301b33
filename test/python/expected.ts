/** What each py-veo script in fixtures/python prints and does, worked out from its inputs. */
export const pythonFixtures = [
  {
    name: 'numpy_buffers',
    lines: [`sum ${(100 * 101 * 201) / 6}`],
    kernels: { square: 1 },
    bytes: { allocated: 800, h2d: 800, d2h: 800 },
  },
  { name: 'on_stack', lines: ['4 3 2 1 calls 42'], kernels: { reverse: 1 }, bytes: {} },
  {
    name: 'async_copies',
    lines: ['[[0, 1, 4, 9], [16, 25, 36, 49], [64, 81, 100, 121]]'],
    kernels: { square: 3 },
    bytes: { allocated: 32, h2d: 96, d2h: 96 },
  },
  {
    name: 'floating_point',
    lines: ['weighted_sum 1.75', 'blend 4.625'],
    kernels: { weighted_sum: 1, blend: 1 },
    bytes: {},
  },
  { name: 'own_preload', lines: ['25'], kernels: { square: 1 }, bytes: {} },
];
