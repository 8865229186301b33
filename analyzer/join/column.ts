const CHUNK_BITS = 12;
const CHUNK_LENGTH = 1 << CHUNK_BITS;
const FIRST_LENGTH = 16;

/** A stored 0 means 0. Anything else is a distance from `base`. */
interface Chunk {
  base: number;
  values: Uint8Array | Int32Array | Float64Array;
}

function read({ base, values }: Chunk, at: number): number {
  const stored = values[at] ?? 0;
  return stored === 0 ? 0 : stored + base;
}

function tryWrite(chunk: Chunk, at: number, value: number): boolean {
  chunk.values[at] = value === 0 ? 0 : value - chunk.base;
  return read(chunk, at) === value || chunk.values instanceof Float64Array;
}

/** The next wider form of a chunk that could not take `value`. */
function widened(chunk: Chunk, value: number): Chunk {
  const { length } = chunk.values;
  const takesAll = (wider: Chunk): boolean =>
    chunk.values.every((stored, at) => !stored || tryWrite(wider, at, read(chunk, at)));
  const near = chunk.values instanceof Uint8Array && { base: value - 2 ** 30, values: new Int32Array(length) };
  if (near && takesAll(near)) return near;
  const widest = { base: 0, values: new Float64Array(length) };
  takesAll(widest);
  return widest;
}

/**
 * A list of numbers that grows without being copied, and costs nothing where it was never set. Each stretch takes one
 * byte a number if they are small, four if they are close together, as neighbouring times are, and otherwise eight.
 */
export class Column {
  length = 0;
  private readonly chunks: (Chunk | undefined)[] = [];

  get(index: number): number {
    const chunk = this.chunks[index >>> CHUNK_BITS];
    return chunk ? read(chunk, index & (CHUNK_LENGTH - 1)) : 0;
  }

  set(index: number, value: number): void {
    const at = index & (CHUNK_LENGTH - 1);
    let chunk = this.chunks[index >>> CHUNK_BITS];
    if (!chunk || at >= chunk.values.length) chunk = this.grow(index, chunk);
    while (!tryWrite(chunk, at, value)) {
      chunk.values[at] = 0;
      chunk = this.chunks[index >>> CHUNK_BITS] = widened(chunk, value);
    }
    if (index >= this.length) this.length = index + 1;
  }

  /** Returns the value's index. */
  push(value: number): number {
    this.set(this.length, value);
    return this.length - 1;
  }

  clear(): void {
    this.length = this.chunks.length = 0;
  }

  /** The first chunk starts small, for the sake of many short lists. */
  private grow(index: number, old: Chunk | undefined): Chunk {
    const Values = (old?.values.constructor ?? Uint8Array) as new (length: number) => Chunk['values'];
    const values = new Values(Math.min(CHUNK_LENGTH, FIRST_LENGTH + 4 * index));
    if (old) values.set(old.values);
    return (this.chunks[index >>> CHUNK_BITS] = { base: old?.base ?? 0, values });
  }
}
