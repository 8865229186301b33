import { constants } from 'node:os';
import { beforeAll, describe, expect, it } from 'vitest';
import { byId } from '../../analyzer/model.js';
import { callsByPath, INSTRUMENT, profileOf } from '../offload/support.js';
import { needTool } from '../support/tools.js';
import { compileKernels, compilePlain, jsonReport, veprof } from '../support/veprof.js';
import { HOST_LIBRARY, launch, launchPausing, native, operationsOf, profileUnchanged } from './support.js';

const { EFAULT, EPERM } = constants.errno;
const KERNEL = 'main;veo_call_async_by_name;kernel';
const OUTPUT = `${'13 drac eht morf\n'.repeat(4)}0 492 262.5 6\n28672 1 9\n-1 EFAULT\n-1 EPERM\n-1\n`;

const below = (calls: Record<string, number>, top: string) =>
  Object.fromEntries(
    Object.entries(calls).flatMap(([path, count]) =>
      path.startsWith(`${top};`) ? [[path.slice(top.length + 1), count]] : [],
    ),
  );

const INSTRUMENTED_CALLS = {
  vhcall_install: 1,
  greet: 1,
  'greet;vhcall_find': 1,
  'greet;reverse': 3,
  'greet;reverse;reverse': 3,
  'greet;reverse;reverse;ponder': 3,
  greet_again: 1,
  'greet_again;greet': 1,
  'greet_again;greet;vhcall_find': 1,
  'greet_again;greet;reverse': 1,
  'greet_again;greet;reverse;reverse': 1,
  'greet_again;greet;reverse;reverse;ponder': 1,
  pass_many: 1,
  'pass_many;vhcall_find': 1,
  'pass_many;weigh': 1,
  'pass_many;weigh;weigh': 1,
  share_memory: 1,
  'share_memory;vhcall_find': 1,
  'share_memory;exchange': 1,
  'share_memory;exchange;exchange': 1,
  'share_memory;exchange;exchange;ve_recv_data': 1,
  'share_memory;exchange;exchange;ve_send_data': 1,
  fail: 1,
  'fail;vhcall_find': 2,
  'fail;refuse': 2,
  'fail;refuse;refuse': 1,
  vhcall_uninstall: 1,
};

let hostLibrary: string;
beforeAll(() => {
  hostLibrary = compilePlain('card/host-functions.c', [...HOST_LIBRARY, ...INSTRUMENT]);
});

describe('VH calls from a kernel', () => {
  let run: ReturnType<typeof profileUnchanged>;
  beforeAll(() => {
    run = profileUnchanged(launch(compileKernels('card/vh-call.c', INSTRUMENT), hostLibrary, 'kernel'));
  });

  it('passes arguments, results and errors through', () => {
    expect(run.stdout).toBe(OUTPUT);
    expect([run.profile.complete, run.profile.warnings]).toEqual([true, []]);
  });

  it('runs one stack from the host over the card to the host', () => {
    expect(below(callsByPath(run.profile), KERNEL)).toEqual(INSTRUMENTED_CALLS);
    expect(callsByPath(run.profile)['send_from_thread;ve_send_data_tid']).toBe(1);
  });

  it("counts the bytes each way, with the function's own transfers", () => {
    const rows = operationsOf(run.profile).map(({ name, bytes, bytesBack, error, host }) => [
      name,
      bytes,
      bytesBack,
      error,
      host !== undefined,
    ]);
    expect(rows).toEqual([
      ...Array(4).fill(['reverse', 100, 40, undefined, true]),
      ['weigh', 24, 16, undefined, true],
      ['exchange', 4096, 1000, undefined, true],
      ['ve_recv_data', 4096, undefined, undefined, false],
      ['ve_send_data', 1000, undefined, undefined, false],
      ['ve_send_data_tid', 64, undefined, undefined, false],
      ['refuse', 8, 0, EFAULT, false],
      ['refuse', 0, 0, EPERM, true],
    ]);
  });

  it('separates the crossing from the time in the function', () => {
    const { profile } = run;
    const slackNs = profile.clocks[0]!.uncertaintyNs + 1000;
    for (const { startNs, endNs, host } of operationsOf(profile).filter(({ name }) => name === 'reverse')) {
      expect(host!.endNs - host!.startNs).toBeGreaterThanOrEqual(2e6);
      expect(host!.startNs).toBeGreaterThan(startNs - slackNs);
      expect(host!.endNs).toBeLessThan(endNs + slackNs);
      expect(byId(profile.processes, byId(profile.threads, host!.thread).process).side).toBe('vh');
    }
    const row = jsonReport(run.dir).vhCalls.find(({ name }: { name: string }) => name === 'reverse');
    expect(row).toMatchObject({ calls: 4, bytesToHost: 400, bytesToCard: 160 });
    expect(row.hostNs + row.crossingNs).toBe(row.durationNs.total);
    expect(veprof(['report', run.dir]).stdout).toMatch(/VH calls[^]*crossing[^]*reverse +4 /);
  });
});

it('times host functions that are not instrumented, also after a tail call', () => {
  const plain = compilePlain('card/host-functions.c', HOST_LIBRARY);
  const { profile } = profileUnchanged(launch(compileKernels('card/vh-call.c', ['-O2']), plain, 'call_last'));
  expect(below(callsByPath(profile), 'main;veo_call_async_by_name;call_last')).toEqual({
    vhcall_install: 1,
    vhcall_find: 1,
    nothing: 1,
    'nothing;nothing': 1,
  });
});

it('calls Fortran', (context) => {
  needTool(context, 'gfortran');
  const library = compilePlain('card/host-subroutine.f90', ['-shared', '-fPIC', ...INSTRUMENT]);
  const { stdout, profile } = profileUnchanged(launch(compileKernels('card/vh-call.c'), library, 'call_fortran'));
  expect(stdout).toBe('3 12\n');
  expect(operationsOf(profile)).toMatchObject([{ name: 'triple_', bytes: 36, bytesBack: 32 }]);
  expect(callsByPath(profile)['main;veo_call_async_by_name;call_fortran;triple_;triple']).toBe(1);
});

it('leaves out both sides of a call that was made while paused', () => {
  const { profile } = profileOf(launchPausing(compileKernels('card/vh-call.c', ['-O2']), hostLibrary, 'call_last'));
  const calls = Object.entries(callsByPath(profile)).filter(([path]) => path.endsWith('nothing'));
  expect(calls.map(([, count]) => count)).toEqual([2, 2]);
});

it('follows a native program through a fork', () => {
  const { profile } = profileUnchanged([native('forking.c', INSTRUMENT), hostLibrary]);
  expect(callsByPath(profile)['main;whole;kernel;call;nothing;nothing']).toBe(3);
  expect(operationsOf(profile).map(({ host }) => host !== undefined)).toEqual([true, true, true]);
});

it('shows the host function in which a program crashed', () => {
  const { profile } = profileOf(launch(compileKernels('card/vh-call.c'), hostLibrary, 'crash_host'));
  expect(profile.complete).toBe(false);
  expect(callsByPath(profile)['main;veo_call_async_by_name;crash_host;crash;crash']).toBe(1);
});

it.each([[[]], [['ve_exec', '-N', '1']]])('profiles a native VE program, started by %j', (starter) => {
  const { stdout, profile } = profileUnchanged([...starter, native('vh-call.c', INSTRUMENT), hostLibrary]);
  expect(stdout).toBe(OUTPUT);
  expect([profile.complete, profile.warnings, profile.requests.length]).toEqual([true, [], 0]);
  expect(below(callsByPath(profile), 'main;whole;kernel')).toEqual(INSTRUMENTED_CALLS);
  expect(profile.processes.map(({ side, device }) => [side, device])).toEqual([
    ['ve', starter.length ? 1 : 0],
    ['vh', null],
  ]);
});
