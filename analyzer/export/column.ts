import { Samples } from '../summary/stats.js';

/** A growing list of numbers that can be read in order. */
export class Column extends Samples {
  /** Its indices, by rising value. Equal values keep their order. */
  sortedIndices(): Uint32Array {
    const values = this.values();
    const compare = (a: number, b: number): number => (values[a] ?? 0) - (values[b] ?? 0) || a - b;
    const indices = new Uint32Array(values.length).map((_, index) => index);
    return indices.every((index) => index === 0 || compare(index - 1, index) < 0) ? indices : indices.sort(compare);
  }
}
