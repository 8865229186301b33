import { byId } from '../../analyzer/model.js';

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

/**
 * The round with the median ratio, for a small difference on a machine that shifts between speeds: two medians could
 * each fall in another spell, while two neighbouring runs seldom do.
 */
export function medianRound(repeats: number, value: () => number, peer: () => number): { value: number; peer: number } {
  const rounds = Array.from({ length: repeats }, (_, round) =>
    round % 2 ? { peer: peer(), value: value() } : { value: value(), peer: peer() },
  );
  return byId(
    rounds.sort((a, b) => a.value / a.peer - b.value / b.peer),
    repeats >> 1,
  );
}
