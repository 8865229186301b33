import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { exportToRanks } from '../../runtime/launch/job-launchers.js';
import { findMembership } from '../../runtime/output/ranks.js';
import { scratch } from '../support/tools.js';
import { manifestOf, newOutput, start, writeScript } from './support.js';

const summaries = (stderr: string) => stderr.match(/^veprof: (wrote \S+report\.txt|nothing was recorded)/gm) ?? [];

describe('ranks', () => {
  it.each([
    ['NEC MPI', { MPIRANK: '2', MPISIZE: '4' }],
    ['Open MPI', { OMPI_COMM_WORLD_RANK: '2', OMPI_COMM_WORLD_SIZE: '4' }],
    ['MPICH in an allocation', { PMI_RANK: '2', PMI_SIZE: '4', SLURM_PROCID: '0', SLURM_NTASKS: '9' }],
    ['srun', { SLURM_PROCID: '2', SLURM_STEP_NUM_TASKS: '4', SLURM_STEP_ID: '0', SLURM_JOB_NODELIST: 'a' }],
  ])('come from %s', (_, env) => expect(findMembership(env)).toMatchObject({ rank: 2, size: 4 }));

  it.each([
    ['a batch script', { SLURM_PROCID: '0', SLURM_NTASKS: '4', SLURM_JOB_NODELIST: 'a' }],
    ['a job of one', { PMI_RANK: '0', PMI_SIZE: '1' }],
    ['nonsense', { PMI_RANK: '../x' }],
  ])('do not come from %s', (_, env) => expect(findMembership(env)).toBeUndefined());
});

describe('a launcher for each rank', () => {
  const startRank = (dir: string, rank: number, size: number, command: string[]) =>
    start(['run', '-o', dir, ...command], { env: { MPIRANK: String(rank), MPISIZE: String(size) } });

  /** No rank ends before all have started, as in a real job. */
  async function runJob(dir: string, size: number, word: string, status = 0) {
    const command = ['sh', '-c', `echo ready; read line; exit ${status}`, word];
    const ranks = Array.from({ length: size }, (_, rank) => startRank(dir, rank, size, command));
    for (const rank of ranks) await rank.printed('ready');
    for (const rank of ranks) rank.child.stdin.end();
    return Promise.all(ranks.map(({ ended }) => ended));
  }

  it('shares one recording, sets the last aside once, and analyzes once', async () => {
    const dir = newOutput();
    await runJob(dir, 4, 'first');
    const endings = await runJob(dir, 4, 'second', 3);
    expect(endings.map(({ status }) => status)).toEqual([3, 3, 3, 3]);
    expect(summaries(endings.map(({ stderr }) => stderr).join(''))).toHaveLength(1);
    for (const [folder, word] of [
      [dir, 'second'],
      [`${dir}.old`, 'first'],
    ]) {
      expect(manifestOf(folder).command.at(-1)).toBe(word);
      expect(manifestOf(folder).runs).toHaveLength(4);
      expect(readdirSync(folder).filter((name) => name.startsWith('.'))).toEqual([]);
    }
  });

  it('does not mix a job with a killed one of the same shape', async () => {
    const dir = newOutput();
    const killed = startRank(dir, 1, 2, ['sh', '-c', 'echo ready; read line', 'killed']);
    await killed.printed('ready');
    process.kill(-killed.pid, 'SIGKILL');
    await killed.ended;
    await runJob(dir, 2, 'next');
    expect(manifestOf(dir).runs).toHaveLength(2);
    expect(manifestOf(`${dir}.old`).command.at(-1)).toBe('killed');
  });

  it('closes without a rank that does not come, and adds it if it does', async () => {
    const dir = newOutput();
    await startRank(dir, 0, 2, ['--no-analyze', 'true']).ended;
    expect(manifestOf(dir).warnings).toEqual(['only 1 of 2 ranks ran under veprof']);
    await startRank(dir, 1, 2, ['--no-analyze', 'true']).ended;
    expect(manifestOf(dir)).toMatchObject({ runs: [{}, {}], warnings: [] });
    expect(existsSync(`${dir}.old`)).toBe(false);
  });
});

describe('ranks on other hosts', () => {
  const env = { LD_PRELOAD: 'a.so', VEPROF_OUTPUT: '/out', HOME: '/home' };

  it('get the variables from Open MPI, for each program', () => {
    const mpirun = writeScript(join(scratch(), 'orterun'), '');
    const flags = ['-x', 'LD_PRELOAD', '-x', 'VEPROF_OUTPUT'];
    expect(exportToRanks({ command: [mpirun, 'a', ':', 'b'], env }).command).toEqual([
      mpirun,
      ...flags,
      'a',
      ':',
      ...flags,
      'b',
    ]);
  });

  it("get them from NEC MPI, with the user's own", () => {
    const command = [writeScript(join(scratch(), 'mpirun'), ''), 'a'];
    const exported = exportToRanks({ command, env: { ...env, NMPI_EXPORT: 'MINE' } });
    expect(exported).toMatchObject({ command, env: { NMPI_EXPORT: 'MINE LD_PRELOAD VEPROF_OUTPUT' } });
  });
});
