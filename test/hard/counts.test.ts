import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { missing, mustRun, needTool, scratch } from '../support/tools.js';
import { CLANG, expectTimeKept, GCC, instrument, profileOf } from './support.js';

describe.for([GCC, CLANG])('$compiler', (build) => {
  test('recursion 100,000 deep counts inclusive time once', (context) => {
    const { at, total, profile } = profileOf([instrument(context, 'recursion.c', build), 'deep']);
    expect(['down', 'ping', 'pong', 'afterwards'].map((name) => total(name))).toEqual([100000, 50000, 50000, 1]);
    expect(total('down', 'outermostNs')).toBe(at('main down').inclusiveNs);
    expect(total('ping', 'outermostNs')).toBe(at('main ping').inclusiveNs);
    expect(total('pong', 'outermostNs')).toBe(at('main ping pong').inclusiveNs);
    for (const name of ['down', 'pong']) expect(total(name, 'exclusiveNs')).toBeGreaterThan(29e6);
    expectTimeKept(profile, at('main'));
  });

  test('millions of recursive paths are folded, and the totals are kept', (context) => {
    const { at, total, profile } = profileOf([instrument(context, 'recursion.c', build), 'wide']);
    // A call of each colour makes one of both others.
    let level = { red: 1, others: 0 };
    const expected = { ...level };
    for (let depth = 0; depth < 20; depth++) {
      level = { red: 2 * level.others, others: level.red + level.others };
      expected.red += level.red;
      expected.others += level.others;
    }
    expect(['red', 'green', 'blue'].map((name) => total(name))).toEqual([
      expected.red,
      expected.others,
      expected.others,
    ]);
    expect(profile.stacks.length).toBeLessThan(20100);
    expect(at('main afterwards').calls).toBe(1);
    expect(total('red', 'outermostNs')).toBe(at('main red').inclusiveNs);
    expect(total('blue', 'outermostNs')).toBeLessThan(at('main red').inclusiveNs);
    expectTimeKept(profile, at('main'));
    expect(profile.warnings).toEqual([expect.stringContaining('[folded]')]);
  });

  test("call counts of stb's image coders agree with uftrace's", (context) => {
    const uftrace = needTool(context, 'uftrace');
    if (!existsSync('/usr/include/stb/stb_image.h')) missing(context, 'libstb-dev');
    const program = instrument(context, 'images.c', { ...build, level: '-O1' }, ['-lm']);
    const data = join(scratch(), 'uftrace.data');
    mustRun(uftrace, ['record', '--no-libcall', '--no-event', '-d', data, program]);
    const report = mustRun(uftrace, ['report', '--no-pager', '-f', 'call', '-d', data]);
    const expected = [...report.matchAll(/^ +(\d+) +(\S+)$/gm)].map(([, calls, name]) => [name, Number(calls)]);
    expect(expected.length).toBeGreaterThan(100);
    for (const flags of [[], ['--throttle']]) {
      const { profile, total } = profileOf([program], { flags });
      const counted = profile.frames.map(({ name }) => [name, total(name)]);
      expect(Object.fromEntries(counted)).toEqual(Object.fromEntries(expected));
      expect(profile.stacks.filter(({ parent }) => parent === null)).toHaveLength(1);
    }
  });
});

test('--throttle counts every call, and estimates only tiny and hot ones', (context) => {
  const { calls, at, profile } = profileOf([instrument(context, 'throttle.c', GCC)], { flags: ['--throttle'] });
  expect(calls).toEqual({
    main: 1,
    'main wrapper': 1e6,
    'main wrapper tiny': 1e6,
    'main rare': 1000,
    'main longer': 2100,
    'main changing': 100300,
    'main fibonacci': 242785,
  });
  expect(at('main wrapper tiny').marks).toEqual(['estimated']);
  for (const path of ['main', 'main rare', 'main longer']) expect(at(path).marks).toEqual([]);
  // One batch of its 300 slow calls may go untimed.
  expect(at('main changing').inclusiveNs).toBeGreaterThan(140e6);
  expect(at('main wrapper').inclusiveNs).toBeGreaterThan(0);
  expectTimeKept(profile, at('main'));
  let timed = 0;
  profile.forEachSlice(0, ({ stack }) => void (timed += Number(stack === at('main wrapper tiny').id)));
  expect(timed).toBeLessThan(1e6 / 2);
});
