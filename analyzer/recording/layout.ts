/** The layout of native/hooks/format.h. A test compiles every number here against that header. */

export const FILE_MAGIC = 'VEPROF\r\n';

export const CONSTANTS = {
  VP_BLOCK_MAGIC: 0x4b4c4256,
  VP_HEADER_BYTES: 4096,
  VP_EXTENT_BYTES: 65536,
  VP_TIME_BITS: 52,
} as const;

/** Byte offsets of each struct's fields, and its size. */
export const STRUCTS = {
  header: {
    version: 8,
    side: 12,
    machine: 16,
    flags: 20,
    pid: 24,
    rank: 28,
    run: 32,
    state: 36,
    id: 40,
    host_id: 48,
    card: 56,
    device: 60,
    first: 64,
    latest: 80,
    latest_index: 112,
    stop_error: 116,
    stop_ticks: 120,
    end_ticks: 128,
    first_realtime_ns: 136,
    nominal_hz: 144,
    file_bytes: 152,
    memory_bytes: 160,
    bookkeeping_ticks: 168,
    threshold_ticks: 176,
    dropped_calls: 184,
    hook_ticks: 192,
    hook_inside_ticks: 200,
    host: 208,
    program: 280,
    sizeof: 1304,
  },
  clock_pair: { ticks: 0, ns: 8, sizeof: 16 },
  block: { magic: 0, type: 4, thread: 8, size_bytes: 12, offset: 16, sizeof: 64 },
  definition: { size_bytes: 0, type: 4, a: 8, b: 16, c: 24, d: 32, sizeof: 40 },
  node: {
    calls: 24,
    total_ticks: 32,
    min_ticks: 40,
    max_ticks: 48,
    open_ticks: 56,
    id: 64,
    parent: 68,
    name: 72,
    module: 76,
    kind: 80,
    flags: 82,
    argument: 84,
    address: 88,
    cycles: 96,
    folded_ticks: 104,
    outermost_ticks: 112,
    sizeof: 128,
  },
  timeline_record: { start: 0, duration: 8, sizeof: 16 },
  event: {
    type: 0,
    flags: 2,
    node: 4,
    start_ticks: 8,
    end_ticks: 16,
    subject: 24,
    name: 28,
    a: 32,
    b: 40,
    c: 48,
    d: 56,
    sizeof: 64,
  },
} as const;

export const State = { RUNNING: 0, EXITED: 1, SIGNALLED: 2 } as const;
export const HeaderFlag = { SIMULATED: 1, TICKS_ARE_CYCLES: 2 } as const;
export const BlockType = { DEFINITIONS: 1, NODES: 2, TIMELINE: 3, EVENTS: 4, TARGETS: 5 } as const;
export const Define = { STRING: 1, MODULE: 2, THREAD: 3, WARNING: 4, FACT: 5, CARD: 6, CONTEXT: 7, SLOT: 8 } as const;
export const Kind = {
  FUNCTION: 0,
  REGION: 1,
  API: 2,
  KERNEL: 3,
  VHCALL: 4,
  IO: 5,
  TASK: 6,
  SCRIPT: 7,
  ORIGIN: 8,
} as const;
export const NodeFlag = { REENTRY: 1, RECURSIVE: 2, FOLDED: 4, UNENDED: 8, ESTIMATED: 16 } as const;
export const EventFlag = {
  SYNCHRONOUS: 1,
  FAILED: 2,
  BLOCKED: 4,
  PEEK: 8,
  OWN_RESULT: 128,
  INNER: 256,
  BUILT_IN: 512,
} as const;
export const EventType = {
  KERNEL: 1,
  WRITE: 2,
  READ: 3,
  DEVICE_COPY: 4,
  ALLOC: 5,
  FREE: 6,
  HOST_FUNCTION: 7,
  SERVICE: 8,
  COLLECT: 16,
  SYNC: 17,
  ROUND_TRIP: 18,
  EXECUTION: 19,
  HOST_RUN: 20,
  MARK: 21,
  COUNTER: 22,
  HOST_READING: 23,
  OUTER_CALL: 32,
  CARD_ALLOC: 33,
  CARD_FREE: 34,
} as const;

/** Each enumeration with the prefix of its names in C. */
export const ENUMS: [string, Record<string, number>][] = [
  ['VP_STATE_', State],
  ['VP_HEADER_', HeaderFlag],
  ['VP_BLOCK_', BlockType],
  ['VP_DEFINE_', Define],
  ['VP_KIND_', Kind],
  ['VP_NODE_', NodeFlag],
  ['VP_EVENT_', EventFlag],
  ['VP_EVENT_', EventType],
];
