/** `npm run fuzz` raises the number of runs and picks a new seed. */
export const FUZZ = {
  numRuns: Number(process.env.VEPROF_FUZZ_RUNS ?? 300),
  seed: Number(process.env.VEPROF_FUZZ_SEED ?? 1),
};
