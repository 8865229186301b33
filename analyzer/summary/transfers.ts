import type { Direction, Request } from '../model.js';
import { entryOf, Samples, statsOf, sumOf, type Stats } from './stats.js';

/** A copy that failed or never finished is a call, but has no bytes and no duration. */
export interface TransferRow {
  direction: Direction;
  calls: number;
  bytes: number;
  durationNs: Stats;
  inferredCalls: number;
  failedCalls: number;
}

/** Copies of at least `fromBytes` and fewer than `belowBytes`, which is null for the largest class. */
export interface TransferSizeRow extends TransferRow {
  fromBytes: number;
  belowBytes: number | null;
}

const DIRECTIONS: Direction[] = ['h2d', 'd2h', 'd2d'];
const CLASS_STARTS_BYTES = [0, 2 ** 8, 2 ** 12, 2 ** 16, 2 ** 20, 2 ** 24, 2 ** 28];

class Copies {
  calls = 0;
  bytes = 0;
  inferredCalls = 0;
  failedCalls = 0;
  readonly durations = new Samples();
}

function rowOf(direction: Direction, groups: Copies[]): TransferRow {
  const durations = new Float64Array(sumOf(groups, (group) => group.durations.length));
  let offset = 0;
  for (const group of groups) {
    durations.set(group.durations.values(), offset);
    offset += group.durations.length;
  }
  return {
    direction,
    calls: sumOf(groups, (group) => group.calls),
    bytes: sumOf(groups, (group) => group.bytes),
    durationNs: statsOf(durations),
    inferredCalls: sumOf(groups, (group) => group.inferredCalls),
    failedCalls: sumOf(groups, (group) => group.failedCalls),
  };
}

export class TransferCollector {
  private readonly classes = {
    h2d: new Map<number, Copies>(),
    d2h: new Map<number, Copies>(),
    d2d: new Map<number, Copies>(),
  };

  add(request: Request): void {
    if (request.kind !== 'copy' || request.direction === null) return;
    const sizeClass = CLASS_STARTS_BYTES.findLastIndex((start) => request.bytes >= start);
    const copies = entryOf(this.classes[request.direction], sizeClass, () => new Copies());
    copies.calls++;
    if (request.status !== 'ok') {
      copies.failedCalls++;
      return;
    }
    copies.bytes += request.bytes;
    if (request.inferred) copies.inferredCalls++;
    copies.durations.add(request.endNs - request.startNs);
  }

  rows(): TransferRow[] {
    return DIRECTIONS.filter((direction) => this.classes[direction].size > 0).map((direction) =>
      rowOf(direction, [...this.classes[direction].values()]),
    );
  }

  sizeRows(): TransferSizeRow[] {
    return DIRECTIONS.flatMap((direction) =>
      CLASS_STARTS_BYTES.flatMap((fromBytes, sizeClass) => {
        const copies = this.classes[direction].get(sizeClass);
        const belowBytes = CLASS_STARTS_BYTES[sizeClass + 1] ?? null;
        return copies ? [{ ...rowOf(direction, [copies]), fromBytes, belowBytes }] : [];
      }),
    );
  }
}
