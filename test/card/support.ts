import { join } from 'node:path';
import { expect } from 'vitest';
import { type Profile, stackNames } from '../../analyzer/model.js';
import { compilerFlags, linkerFlags } from '../../runtime/flags.js';
import { profileOf } from '../offload/support.js';
import { prefix, root } from '../support/tools.js';
import { compileHost, compileNative, type RecordOptions, veprof } from '../support/veprof.js';

export const fixture = (name: string) => join(root, 'fixtures/card', name);

let launcher: string | undefined;

/** The command that runs kernels of a library through VEO, each with `text` as its argument. */
export function launch(library: string, text: string, ...kernels: string[]): string[] {
  return [(launcher ??= compileHost('card/launch.c')), library, text, ...kernels];
}

/** The same for one kernel, which runs three times: the second with the profiler paused. */
export function launchPausing(library: string, text: string, kernel: string): string[] {
  return [compileHost('card/paused.c', linkerFlags(prefix, 'host')), library, text, kernel];
}

/** A native VE program whose main calls the file's `kernel`. */
export function native(source: string, flags: string[] = []): string {
  return compileNative(`card/${source}`, [fixture('native.c'), ...flags]);
}

/** Flags for a host library of VH call functions. */
export const HOST_LIBRARY = ['-shared', '-fPIC', ...compilerFlags(prefix, 'sim-host')];

/** Records a command, having checked that it prints the same and succeeds with the profiler and without. */
export function profileUnchanged(command: string[], options: RecordOptions = {}) {
  const bare = veprof(['simulate', '--', ...command], options);
  const recorded = profileOf(command, options);
  expect([bare.status, recorded.status], bare.stderr + recorded.stderr).toEqual([0, 0]);
  expect(recorded.stdout).toBe(bare.stdout);
  return recorded;
}

/** The program's operations in time order, each with its call path. */
export function operationsOf(profile: Profile) {
  return [...profile.operations]
    .filter(({ internal }) => !internal)
    .map((operation) => ({ ...operation, path: stackNames(profile, operation.stack).join(';') }))
    .sort((left, right) => left.startNs - right.startNs);
}
