export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

export function elapsedMs(work: () => unknown): number {
  const startMs = performance.now();
  work();
  return performance.now() - startMs;
}

/** Each contender's median. They take turns, in alternating order, so that a slow spell of the machine hits them all. */
export function interleave<Name extends string>(
  repeats: number,
  contenders: Record<Name, () => number>,
): Record<Name, number> {
  const entries = Object.entries<() => number>(contenders).map(([name, measure]) => ({
    name,
    measure,
    samples: [] as number[],
  }));
  for (let round = 0; round < repeats; round++) {
    for (const { measure, samples } of round % 2 ? entries.toReversed() : entries) samples.push(measure());
  }
  return Object.fromEntries(entries.map(({ name, samples }) => [name, median(samples)])) as Record<Name, number>;
}
