import { join } from 'node:path';
import { mustRun, prefix, root } from '../support/tools.js';

export const sim = join(prefix, 'sim');
export const veExec = join(sim, 'bin/ve_exec');

export const SHARED = ['-shared', '-fPIC'];
export const HOST_LIBRARIES = [`-L${sim}/lib`, `-Wl,-rpath,${sim}/lib`, '-lveo'];
export const VE_LIBRARIES = [`-L${sim}/lib/ve`, '-lveio', '-lsysve'];

/** Compiles fixtures/vesim/NAME.c to `output` in `folder`, where NAME is `output` without its extension. */
export function compile(folder: string, output: string, flags: string[]): void {
  const source = join(root, 'fixtures/vesim', `${output.split('.')[0]}.c`);
  mustRun('cc', ['-g', '-O1', '-D_GNU_SOURCE', '-pthread', `-I${sim}/include`, source, '-o', output, ...flags], {
    cwd: folder,
  });
}
