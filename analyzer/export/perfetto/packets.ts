import type { Sink } from '../../sink.js';
import { encodePackets, EventType, type Packet, SEQUENCE_ID } from './schema.js';

const BUFFER_BYTES = 1 << 20;
const MAX_PLAIN_PACKET_BYTES = 64;

/** A field's number and wire type, as the byte that precedes it. */
const PACKET = (1 << 3) | 2;
const TIMESTAMP = 8 << 3;
const SEQUENCE = 10 << 3;
const EVENT = (11 << 3) | 2;
const CATEGORY = 3 << 3;
const TYPE = 9 << 3;
const NAME = 10 << 3;

const LOW_BITS = 2 ** 28;

/** Writes a whole number below 2^53, and returns the position after it. */
function putVarint(bytes: Uint8Array, position: number, value: number): number {
  let rest = value;
  if (value >= LOW_BITS) {
    rest = Math.floor(value / LOW_BITS);
    const low = value - rest * LOW_BITS;
    bytes[position++] = low | 0x80;
    bytes[position++] = (low >>> 7) | 0x80;
    bytes[position++] = (low >>> 14) | 0x80;
    bytes[position++] = (low >>> 21) | 0x80;
  }
  for (; rest > 0x7f; rest >>>= 7) bytes[position++] = rest | 0x80;
  bytes[position++] = rest;
  return position;
}

/** Nearly every packet is the plain beginning or end of a call. Those two are encoded by hand, with no allocation. */
export class PacketStream {
  private readonly bytes = new Uint8Array(BUFFER_BYTES);
  private usedBytes = 0;

  constructor(private readonly sink: Sink) {}

  /** On the default track. `category` is below 128. */
  begin(timeNs: number, name: number, category: number): void {
    const { bytes } = this;
    const event = this.openEvent(timeNs, EventType.begin);
    bytes[event + 2] = CATEGORY;
    bytes[event + 3] = category;
    bytes[event + 4] = NAME;
    this.closeEvent(event, putVarint(bytes, event + 5, name));
  }

  /** On the default track. */
  end(timeNs: number): void {
    const event = this.openEvent(timeNs, EventType.end);
    this.closeEvent(event, event + 2);
  }

  packet(packet: Packet): void {
    const encoded = encodePackets([packet]);
    if (this.usedBytes + encoded.length > BUFFER_BYTES) this.flush();
    if (encoded.length > BUFFER_BYTES) return this.sink.write(encoded);
    this.bytes.set(encoded, this.usedBytes);
    this.usedBytes += encoded.length;
  }

  flush(): void {
    this.sink.write(this.bytes.subarray(0, this.usedBytes));
    this.usedBytes = 0;
  }

  /** Returns where the event's own fields start. The first, its type, takes two bytes. */
  private openEvent(timeNs: number, type: number): number {
    if (this.usedBytes > BUFFER_BYTES - MAX_PLAIN_PACKET_BYTES) this.flush();
    const { bytes, usedBytes } = this;
    bytes[usedBytes] = PACKET;
    bytes[usedBytes + 2] = TIMESTAMP;
    const position = putVarint(bytes, usedBytes + 3, timeNs);
    bytes[position] = SEQUENCE;
    bytes[position + 1] = SEQUENCE_ID;
    bytes[position + 2] = EVENT;
    bytes[position + 4] = TYPE;
    bytes[position + 5] = type;
    return position + 4;
  }

  /** Both lengths are below 128, so each fits the one byte that was left for it. */
  private closeEvent(event: number, end: number): void {
    this.bytes[event - 1] = end - event;
    this.bytes[this.usedBytes + 1] = end - this.usedBytes - 2;
    this.usedBytes = end;
  }
}
