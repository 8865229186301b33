// Reads the stand-in's log of true times (VEPROF_SIM_TRUTH). Times are nanoseconds on the host's CLOCK_MONOTONIC.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

export interface TrueRequest {
  /** call, read, write, memcpy, alloc, free, load, unload, sym, open, close, barrier, stack, host or vhcall */
  kind: string;
  pid: number;
  node: number;
  /** 0 for the main context, and -1 for a VH call. */
  context: number;
  id: number;
  name: string;
  bytes: number;
  submitNs: number;
  startNs: number;
  endNs: number;
  failed: boolean;
}

export interface TrueClock {
  kind: 'clock';
  pid: number;
  node: number;
  offsetTicks: number;
  ticksPerSecond: number;
  driftPpm: number;
}

export interface Truth {
  /** In order of their start. */
  requests: TrueRequest[];
  clocks: TrueClock[];
}

export function readTruth(folder: string): Truth {
  const lines = readdirSync(folder)
    .flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n'))
    .filter(Boolean)
    .map((line) => JSON.parse(line) as TrueRequest | TrueClock);
  return {
    requests: lines.filter((line) => 'startNs' in line).sort((left, right) => left.startNs - right.startNs),
    clocks: lines.filter((line) => 'offsetTicks' in line),
  };
}

/** The host's time at which a card's timer showed `ticks`. */
export function trueTimeNs(clock: TrueClock, ticks: number): number {
  return ((ticks - clock.offsetTicks) / clock.ticksPerSecond) * 1e9;
}
