import { compileHost, compileKernels, record } from '../support/veprof.js';

export const LAUNCHES = 20;

/** A recording of fixtures/export/steps.c, instrumented on both sides. */
export function recordSteps(options: { analyze?: boolean } = {}): string {
  const flags = ['-finstrument-functions'];
  const command = [compileHost('export/steps.c', flags), compileKernels('export/sweep.c', flags), String(LAUNCHES)];
  const { dir, status, stderr } = record(command, options);
  if (status !== 0) throw new Error(`the recording failed: ${stderr}`);
  return dir;
}
