import { beforeAll, describe, expect, it } from 'vitest';
import { run, scratch } from '../support/tools.js';
import { SHARED, VE_LIBRARIES, compile, veExec } from './support.js';

const cwd = scratch();
const passed = { status: 0, stderr: '' };

beforeAll(() => {
  compile(cwd, 'vh_call', VE_LIBRARIES);
  compile(cwd, 'io', VE_LIBRARIES);
  compile(cwd, 'host_library.so', SHARED);
});

describe('VH call', () => {
  it.each(['buffers', 'arguments', 'transfers', 'errors', 'threads'])('gives the right values for %s', (name) => {
    expect(run(veExec, ['./vh_call', name], { cwd })).toMatchObject(passed);
  });

  it.each([
    ['greet', { status: 0, stdout: 'hello from the host\n' }],
    ['leave', { status: 42 }],
    ['crash', { signal: 'SIGSEGV' }],
  ])('ends the program as the host function %s asks', (name, ending) => {
    expect(run(veExec, ['./vh_call', name], { cwd })).toMatchObject(ending);
  });
});

describe('a native program', () => {
  it.each(['aio', 'dma', 'counters'])('can use %s', (name) => {
    expect(run(veExec, ['./io', name], { cwd })).toMatchObject(passed);
  });

  it('sees EBUSY and EAGAIN while transfers are under way', () => {
    expect(run(veExec, ['./io', 'busy'], { cwd, env: { VEPROF_SIM_BANDWIDTH: '1' } })).toMatchObject(passed);
  });

  it('runs on the node asked for, and keeps its status', () => {
    const result = run(veExec, ['-N', '3', '/bin/sh', '-c', 'echo $VE_NODE_NUMBER; exit 5']);
    expect(result).toMatchObject({ status: 5, stdout: '3\n' });
  });

  it.each([
    ['3', '5', '3'],
    [undefined, '5', '5'],
    [undefined, undefined, '8'],
  ])('given VE_OMP_NUM_THREADS=%s and OMP_NUM_THREADS=%s, has %s threads', (own, general, threads) => {
    const env = { VE_OMP_NUM_THREADS: own, OMP_NUM_THREADS: general };
    expect(run(veExec, ['/bin/sh', '-c', 'echo $OMP_NUM_THREADS'], { env }).stdout).toBe(`${threads}\n`);
  });

  it('exits 127 if it is missing', () => {
    expect(run(veExec, ['./absent'], { cwd }).status).toBe(127);
  });
});
