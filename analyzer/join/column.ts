const CHUNK_BITS = 14;
const CHUNK_LENGTH = 1 << CHUNK_BITS;
const FIRST_LENGTH = 16;

type Numbers = Float64Array | Float32Array | Int32Array | Uint32Array | Uint16Array | Uint8Array;

/** A list of numbers that grows without being copied, and costs nothing where it was never set. */
export class Column {
  length = 0;
  private readonly chunks: (Numbers | undefined)[] = [];

  constructor(private readonly Chunk: new (length: number) => Numbers) {}

  get(index: number): number {
    return this.chunks[index >>> CHUNK_BITS]?.[index & (CHUNK_LENGTH - 1)] ?? 0;
  }

  set(index: number, value: number): void {
    const at = index & (CHUNK_LENGTH - 1);
    let chunk = this.chunks[index >>> CHUNK_BITS];
    if (!chunk || at >= chunk.length) {
      const grown = new this.Chunk(index < CHUNK_LENGTH ? Math.min(CHUNK_LENGTH, FIRST_LENGTH + 4 * at) : CHUNK_LENGTH);
      if (chunk) grown.set(chunk);
      chunk = this.chunks[index >>> CHUNK_BITS] = grown;
    }
    chunk[at] = value;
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
}
