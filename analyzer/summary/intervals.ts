import { Samples } from './stats.js';

/** Stretches of time, added in any order, which may overlap. */
export class Intervals {
  private readonly starts = new Samples();
  private readonly ends = new Samples();

  add(startNs: number, endNs: number): void {
    if (endNs <= startNs) return;
    this.starts.add(startNs);
    this.ends.add(endNs);
  }

  /** Visits their union in time order. How many are open at an instant does not depend on which end is whose. */
  forEachMerged(visit: (startNs: number, endNs: number) => void): void {
    const starts = this.starts.values().sort();
    const ends = this.ends.values().sort();
    let first = 0;
    for (let index = 0; index < ends.length; index++) {
      if (index + 1 < starts.length && starts[index + 1]! <= ends[index]!) continue;
      visit(starts[first]!, ends[index]!);
      first = index + 1;
    }
  }

  /** The time that at least one of them covers. */
  coveredNs(): number {
    let total = 0;
    this.forEachMerged((startNs, endNs) => (total += endNs - startNs));
    return total;
  }
}
