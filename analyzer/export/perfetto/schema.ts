/** The few messages of Perfetto's trace format that are written here. Numbers are those of its perfetto_trace.proto. */
import protobuf from 'protobufjs';

const SOURCE = `
syntax = "proto2";
message Trace { repeated Packet packet = 1; }
message Packet {
  optional uint64 timestamp = 8;
  optional uint32 sequenceId = 10;
  optional Event event = 11;
  optional Interned interned = 12;
  optional uint32 sequenceFlags = 13;
  optional Defaults defaults = 59;
  optional Track track = 60;
}
message Event {
  repeated uint32 categories = 3;
  repeated Annotation annotations = 4;
  optional uint32 type = 9;
  optional uint32 name = 10;
  optional uint32 track = 11;
  optional double value = 44;
  repeated fixed64 flows = 47;
}
message Annotation {
  optional uint32 name = 1;
  optional bool flag = 2;
  optional int64 integer = 4;
  optional double real = 5;
  optional string text = 6;
}
message Interned {
  repeated Name categories = 1;
  repeated Name events = 2;
  repeated Name annotations = 3;
}
message Name { optional uint32 id = 1; optional string text = 2; }
message Defaults { optional EventDefaults event = 11; }
message EventDefaults { optional uint32 track = 11; }
message Track {
  optional uint32 id = 1;
  optional string name = 2;
  optional Process process = 3;
  optional Thread thread = 4;
  optional uint32 parent = 5;
  optional Counter counter = 8;
  optional int32 rank = 12;
  optional uint32 processOrdering = 19;
}
message Process { optional int32 pid = 1; optional string name = 6; }
message Thread { optional int32 pid = 1; optional int32 tid = 2; optional string name = 5; }
message Counter { optional uint32 unit = 3; optional string unitName = 6; }
`;

export const EventType = { begin: 1, end: 2, instant: 3, counter: 4 } as const;
export const COUNTER_UNITS = new Map([
  ['ns', 1],
  ['count', 2],
  ['bytes', 3],
]);
export const STATE_CLEARED = 1;
export const EXPLICIT_ORDER = 1;
export const SEQUENCE_ID = 1;

export interface Annotation {
  name: number;
  flag?: boolean;
  integer?: number;
  real?: number;
  text?: string;
}

export type NameTable = 'categories' | 'events' | 'annotations';

export interface Packet {
  timestamp?: number;
  sequenceId: typeof SEQUENCE_ID;
  sequenceFlags?: number;
  event?: {
    type: number;
    track?: number;
    name?: number;
    categories?: number[];
    annotations?: Annotation[];
    value?: number;
    flows?: number[];
  };
  interned?: Partial<Record<NameTable, { id: number; text: string }[]>>;
  defaults?: { event: { track: number } };
  track?: {
    id: number;
    name?: string;
    parent?: number;
    rank?: number;
    processOrdering?: number;
    process?: { pid: number; name: string };
    thread?: { pid: number; tid: number; name: string };
    counter?: { unit?: number; unitName?: string };
  };
}

const Trace = protobuf.parse(SOURCE).root.lookupType('Trace');

/** Traces can be joined end to end, so this is both a whole trace and a part of one. */
export function encodePackets(packets: Packet[]): Uint8Array {
  return Trace.encode({ packet: packets }).finish();
}
