import { byId, type Profile } from '../../model.js';
import type { Sink } from '../../sink.js';
import type { Selection } from '../selection.js';
import { walkTimeline } from '../timeline/walk.js';
import type { Details, Group, Span, TimelineWriter, Track } from '../timeline/writer.js';
import { type Edges, Nesting } from './nesting.js';
import { PacketStream } from './packets.js';
import {
  type Annotation,
  COUNTER_UNITS,
  EventType,
  EXPLICIT_ORDER,
  type NameTable,
  SEQUENCE_ID as sequenceId,
  STATE_CLEARED,
} from './schema.js';

/** Groups and tracks share one space of ids, in which 0 is the root. */
const groupId = (group: Group): number => group.position * 2 + 1;
const trackId = (track: Track): number => track.id * 2;

class PerfettoWriter implements TimelineWriter, Edges {
  private readonly stream: PacketStream;
  private readonly nesting: Nesting;
  private readonly names: Record<NameTable, Map<string, number>> = {
    categories: new Map(),
    events: new Map(),
    annotations: new Map(),
  };
  /** Interned ids by stack. 0 until first used. */
  private readonly stackNames: Uint32Array;
  private readonly stackCategories: Uint8Array;

  constructor(
    private readonly profile: Profile,
    sink: Sink,
  ) {
    this.stream = new PacketStream(sink);
    this.nesting = new Nesting(profile.stacks, this);
    this.stackNames = new Uint32Array(profile.stacks.length);
    this.stackCategories = new Uint8Array(profile.stacks.length);
    this.stream.packet({ sequenceId, sequenceFlags: STATE_CLEARED });
    this.stream.packet({ sequenceId, track: { id: 0, processOrdering: EXPLICIT_ORDER } });
  }

  group(group: Group): void {
    const { pid, name, position } = group;
    this.stream.packet({ sequenceId, track: { id: groupId(group), rank: position, process: { pid, name } } });
  }

  track(track: Track): void {
    const { group, name, tid, unit } = track;
    const id = trackId(track);
    if (group && tid !== undefined) {
      return this.stream.packet({ sequenceId, track: { id, thread: { pid: group.pid, tid, name } } });
    }
    const known = COUNTER_UNITS.get(unit ?? '');
    const counter = unit === undefined ? undefined : known ? { unit: known } : { unitName: unit || undefined };
    this.stream.packet({ sequenceId, track: { id, name, parent: group ? groupId(group) : undefined, counter } });
  }

  thread(track: Track, visit: () => void): void {
    this.stream.packet({ sequenceId, defaults: { event: { track: trackId(track) } } });
    visit();
    this.nesting.finish();
  }

  call(stack: number, startNs: number, endNs: number, span?: Span): void {
    this.nesting.add(stack, startNs, endNs, span);
  }

  begin(stack: number, timeNs: number, span: Span | undefined): void {
    if (span) return this.beginSpan(span);
    if (this.stackNames[stack] === 0) {
      const { name, kind } = byId(this.profile.frames, byId(this.profile.stacks, stack).frame);
      this.stackNames[stack] = this.intern('events', name);
      this.stackCategories[stack] = this.intern('categories', kind);
    }
    this.stream.begin(timeNs, this.stackNames[stack] ?? 0, this.stackCategories[stack] ?? 0);
  }

  end(timeNs: number): void {
    this.stream.end(timeNs);
  }

  span(track: Track, span: Span): void {
    this.beginSpan(span, trackId(track));
    this.stream.packet({ sequenceId, timestamp: span.endNs, event: { type: EventType.end, track: trackId(track) } });
  }

  mark(track: Track, name: string, timeNs: number): void {
    const event = {
      type: EventType.instant,
      track: trackId(track),
      name: this.intern('events', name),
      categories: [this.intern('categories', 'mark')],
    };
    this.stream.packet({ sequenceId, timestamp: timeNs, event });
  }

  count(track: Track, timeNs: number, value: number): void {
    const event = { type: EventType.counter, track: trackId(track), value };
    this.stream.packet({ sequenceId, timestamp: timeNs, event });
  }

  finish(): void {
    this.stream.flush();
  }

  private beginSpan(span: Span, track?: number): void {
    const event = {
      type: EventType.begin,
      track,
      name: this.intern('events', span.name),
      categories: [this.intern('categories', span.category)],
      annotations: span.details && this.annotate(span.details),
      flows: span.flows?.map(({ id }) => id),
    };
    this.stream.packet({ sequenceId, timestamp: span.startNs, event });
  }

  private annotate(details: Details): Annotation[] {
    return Object.entries(details).map(([key, value]) => {
      const name = this.intern('annotations', key);
      if (typeof value === 'string') return { name, text: value };
      if (typeof value === 'boolean') return { name, flag: value };
      return Number.isSafeInteger(value) ? { name, integer: value } : { name, real: value };
    });
  }

  private intern(table: NameTable, text: string): number {
    const ids = this.names[table];
    let id = ids.get(text);
    if (id === undefined) {
      ids.set(text, (id = ids.size + 1));
      this.stream.packet({ sequenceId, interned: { [table]: [{ id, text }] } });
    }
    return id;
  }
}

/** Writes Perfetto's protobuf trace, in memory that does not grow with the number of calls. */
export function writePerfetto(profile: Profile, sink: Sink, selection?: Selection): void {
  const writer = new PerfettoWriter(profile, sink);
  walkTimeline(profile, writer, selection);
  writer.finish();
}
