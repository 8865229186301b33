import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { mustRun, run, scratch } from '../support/tools.js';
import { HOST_LIBRARIES, SHARED, VE_LIBRARIES, compile, sim } from './support.js';
import { readTruth, trueTimeNs } from './truth.js';

const cwd = scratch();
const passed = { status: 0, stderr: '' };
const wrapped = { VE_LD_PRELOAD: 'wrapper.so', VE_LD_LIBRARY_PATH: cwd };

function offload(args: string[], env: Record<string, string> = {}) {
  return run('./offload', args, { cwd, env });
}

function truthOf(args: string[], env: Record<string, string> = {}) {
  const folder = scratch();
  const { stdout, status } = offload(args, { ...env, VEPROF_SIM_TRUTH: folder });
  expect(status).toBe(0);
  return { stdout, ...readTruth(folder) };
}

beforeAll(() => {
  compile(cwd, 'offload', HOST_LIBRARIES);
  compile(cwd, 'vh_call.so', [...SHARED, ...VE_LIBRARIES]);
  for (const name of ['kernels', 'wrapper', 'announce', 'host_library']) compile(cwd, `${name}.so`, SHARED);
});

describe('the VEO API', () => {
  it.each(['types', 'untyped', 'stack', 'copies', 'hmem', 'queue'])('gives the right values for %s', (name) => {
    expect(offload([name])).toMatchObject(passed);
  });

  it('keeps arguments and results through a preloaded wrapper', () => {
    expect(offload(['wrapper'], wrapped)).toMatchObject(passed);
  });

  it('opens further contexts only with one OpenMP thread', () => {
    expect(offload(['contexts'], { VE_OMP_NUM_THREADS: '1' })).toMatchObject(passed);
    expect(offload(['contexts'], { VE_OMP_NUM_THREADS: '2' }).stderr).toContain('VE_OMP_NUM_THREADS=1');
  });

  it('reports a crashed kernel as an exception', () => {
    const calls = truthOf(['exception']).requests.filter((request) => request.kind === 'call');
    expect(calls).toMatchObject([{ name: 'crash', failed: true }]);
  });

  it('runs a static veorun', () => {
    compile(cwd, 'kernels.o', ['-c', '-fPIC']);
    mustRun(join(sim, 'bin/mk_veorun_static'), ['-o', 'veorun', 'kernels.o'], { cwd });
    expect(offload(['types'], { VEORUN_BIN: './veorun' })).toMatchObject(passed);
  });

  it.each([
    [{ VEPROF_SIM_CARDS: '2', VE_NODE_NUMBER: '2' }, 'there is no node 2'],
    [{ VEPROF_SIM_LATENCY_NS: 'soon' }, 'VEPROF_SIM_LATENCY_NS is "soon"'],
    [{ VEORUN_BIN: '/bin/true' }, 'ended before it was ready'],
  ])('explains why %o starts no process', (env, message) => {
    expect(offload(['types'], env)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) as string });
  });
});

describe('true times', () => {
  it.each([-500, 500])('place a reading of a clock that drifts by %d ppm inside its kernel', (driftPpm) => {
    const { stdout, requests, clocks } = truthOf(['ticks'], { VEPROF_SIM_DRIFT_PPM: String(driftPpm) });
    expect(clocks).toMatchObject([{ ticksPerSecond: 800e6 + 800 * driftPpm }]);
    const [call] = requests.filter((request) => request.kind === 'call');
    const readNs = trueTimeNs(clocks[0], Number(stdout));
    const tickNs = 1.25;
    expect(readNs).toBeGreaterThanOrEqual(call.startNs - 2 * tickNs);
    expect(readNs).toBeLessThanOrEqual(call.endNs + tickNs);
  });

  it('show the latency, the bandwidth and each copy once', () => {
    const { requests } = truthOf(['copies'], { VEPROF_SIM_LATENCY_NS: '2000000', VEPROF_SIM_BANDWIDTH: '250e6' });
    for (const request of requests) expect(request.startNs - request.submitNs).toBeGreaterThanOrEqual(2e6);
    for (const kind of ['read', 'write']) {
      const copies = requests.filter((request) => request.kind === kind);
      expect(copies.map((copy) => copy.bytes)).toEqual([1, 8, 17, 4096, 3 * 2 ** 20 + 1, 20 * 2 ** 20]);
      for (const copy of copies) expect(copy.endNs - copy.startNs).toBeGreaterThanOrEqual(4 * copy.bytes);
    }
  });

  it('name the kernel behind a wrapper', () => {
    const { requests } = truthOf(['wrapper'], wrapped);
    const names = requests.filter((request) => request.kind === 'call').map((call) => call.name);
    expect(names.filter(Boolean)).toEqual(['scale', 'halve', 'negate', 'weigh', 'digits', 'digits']);
  });

  it('put a VH call inside its kernel', () => {
    const { requests } = truthOf(['call_host', 'greet']);
    const [kernel, vhCall] = requests.filter((request) => request.kind.endsWith('call'));
    expect([kernel.name, vhCall.name, vhCall.pid]).toEqual(['call_host', 'greet', kernel.pid]);
    expect(vhCall.submitNs).toBeGreaterThan(kernel.startNs);
    expect(vhCall.endNs).toBeLessThan(kernel.endNs);
  });
});

describe('processes', () => {
  it.each([
    ['LD_PRELOAD', 'offload\nve_exec\n'],
    ['VE_LD_PRELOAD', 'aveorun\n'],
  ])('%s reaches its own side alone', (variable, stderr) => {
    const result = offload(['call_host', 'greet'], { [variable]: join(cwd, 'announce.so') });
    expect(result).toMatchObject({ status: 0, stdout: 'hello from the host\n', stderr });
  });

  it('does nothing when preloaded into another program', () => {
    const env = { LD_PRELOAD: join(sim, 'lib/libveo.so.1'), VEPROF_SIM_CARDS: 'none' };
    expect(run('sh', ['-c', 'echo plain'], { env })).toMatchObject({ ...passed, stdout: 'plain\n' });
  });

  it('replaces the libveo that an RPATH names, from a copy under a path with spaces', () => {
    const installed = scratch();
    const moved = join(scratch(), 'a folder/sim');
    cpSync(sim, moved, { recursive: true, verbatimSymlinks: true });
    symlinkSync(join(moved, 'lib/libveo.so.1'), join(installed, 'stand-in.so'));
    writeFileSync(join(installed, 'versions'), 'VERSION_1 { veo_*; };');
    compile(installed, 'foreign_veo.so', [...SHARED, '-Wl,--version-script=versions']);
    symlinkSync('foreign_veo.so', join(installed, 'libveo.so.1'));
    compile(installed, 'offload', [`-L${sim}/lib`, '-lveo', `-Wl,--disable-new-dtags,-rpath,${installed}`]);
    const program = join(installed, 'offload');
    expect(run(program, ['types'], { cwd }).stderr).toContain('not true: proc');
    const env = { LD_PRELOAD: join(installed, 'stand-in.so') };
    expect(run(program, ['call_host', 'greet'], { cwd, env })).toMatchObject(passed);
  });

  // Every process of the stand-in holds the pipes, so they close only when the last has gone.
  it.each([[['stay']], [['call_host', 'stay']]])('all end when the host is killed during %j', async (args) => {
    const host = spawn('./offload', args, { cwd });
    expect(String(await once(host.stdout, 'data'))).toBe('staying\n');
    host.kill('SIGKILL');
    expect(await once(host, 'close')).toEqual([null, 'SIGKILL']);
  });
});
