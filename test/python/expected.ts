/** What each py-veo script in fixtures/python prints, worked out from its inputs. */
export const pythonFixtures = [
  { name: 'numpy_buffers', lines: [`sum ${(100 * 101 * 201) / 6}`] },
  { name: 'on_stack', lines: ['4 3 2 1 calls 42'] },
  { name: 'async_copies', lines: ['[[0, 1, 4, 9], [16, 25, 36, 49], [64, 81, 100, 121]]'] },
  { name: 'floating_point', lines: ['weighted_sum 1.75', 'blend 4.625'] },
];
