import type { Profile } from '../model.js';
import type { Sink } from '../sink.js';
import { summarize } from '../summary/index.js';

export function writeJson(profile: Profile, sink: Sink): void {
  const { simulated, complete, warnings } = profile;
  const { processes, functions, stacks, kernels, transfers, api, vhCalls, io, clocks } = summarize(profile);
  const tables = { processes, functions, stacks, kernels, transfers, api, vhCalls, io, clocks };
  sink.write(`${JSON.stringify({ schema: 1, simulated, complete, warnings, ...tables })}\n`);
}
