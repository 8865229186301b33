import { join, parse } from 'node:path';
import type { TestContext } from 'vitest';
import { mustRun, needTool, root, run, scratch } from '../support/tools.js';
import { cli } from '../support/veprof.js';

export const FLAVOURS = ['openmpi', 'mpich'];

/** Lets Open MPI run as root, on fewer cores than ranks, and keeps both MPIs to shared memory. */
export const MPI_ENV = {
  OMPI_ALLOW_RUN_AS_ROOT: '1',
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1',
  OMPI_MCA_rmaps_base_oversubscribe: '1',
  OMPI_MCA_btl: 'self,vader',
  OMPI_MCA_pml: 'ob1',
  OMPI_MCA_osc: 'sm',
};

export function compileMpi(context: TestContext, flavour: string, source: string, flags: string[] = []): string {
  const compiler = needTool(context, `${source.endsWith('.c') ? 'mpicc' : 'mpif90'}.${flavour}`);
  const program = join(scratch(), parse(source).name);
  mustRun(compiler, ['-g', '-o', program, join(root, 'fixtures', source), ...flags]);
  return program;
}

export function mpirun(context: TestContext, flavour: string, ranks: number): string[] {
  return [needTool(context, `mpirun.${flavour}`), '-np', String(ranks)];
}

export function veprofRun(dir: string, flags: string[] = ['--no-analyze']): string[] {
  return [process.execPath, cli, 'run', '-o', dir, ...flags, '--'];
}

export function runJob([command, ...args]: string[], env = {}) {
  return run(command, args, { env: { ...MPI_ENV, ...env } });
}

/** `[calls, bytes]` by the function's name without its prefix. */
export function callsAndBytes(report) {
  return Object.fromEntries(report.mpi.map(({ name, calls, bytes }) => [name.replace('MPI_', ''), [calls, bytes]]));
}
