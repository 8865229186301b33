import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { mustRun, needTool, root, scratch } from '../support/tools.js';
import { cleanRun, vedaFixtures } from './expected.js';
import { buildVedaFixture, needVeda, profileProgram, runVedaProgram, sim, vedaReleases } from './support.js';
import { totalsOf } from './totals.js';

describe.for(Object.values(vedaReleases))('libveda %s on the stand-in', (release) => {
  const fixtures = vedaFixtures.filter(({ since = '', brokenIn }) => since <= release && brokenIn !== release);

  test.for(fixtures)('runs $name', ({ name, lines }, context) => {
    expect(runVedaProgram(buildVedaFixture(context, name, release))).toMatchObject(cleanRun(lines));
  });

  test.for(fixtures)('profiles $name', ({ name, lines, calls, kernels, bytes }, context) => {
    const { profile, ...result } = profileProgram(buildVedaFixture(context, name, release));
    expect(result).toMatchObject({ status: 0, stdout: cleanRun(lines).stdout });
    expect(totalsOf(profile)).toEqual({ calls, kernels, bytes });
    expect(profile).toMatchObject({ complete: true, warnings: [] });
  });

  test('finds the cards and their sensors', (context) => {
    // libveda's power is both connectors' volts times amperes, plus 5 W.
    const watts = 12 * 3 + 12 * 2 + 5;
    const lines = [0, 1, 2].map(
      (card) => `card ${card}: NEC SX-Aurora Tsubasa VE10B, 1400 and 800 MHz, ${watts} W, 47 C`,
    );
    const result = runVedaProgram(buildVedaFixture(context, 'sensors', release), { env: { VEPROF_SIM_CARDS: '3' } });
    expect(result).toMatchObject(cleanRun(lines));
  });
});

test('VE_OMP_NUM_THREADS limits the OpenMP team', (context) => {
  const result = runVedaProgram(buildVedaFixture(context, 'openmp'), { env: { VE_OMP_NUM_THREADS: '3' } });
  expect(result).toMatchObject(cleanRun(['streams 1, threads 3, sum 500500']));
});

test('VEDA_VISIBLE_DEVICES picks among the cards', (context) => {
  const result = runVedaProgram(buildVedaFixture(context, 'sensors'), { env: { VEDA_VISIBLE_DEVICES: '2,7' } });
  expect(result.stdout.match(/^card \d/gm)).toEqual(['card 2', 'card 7']);
});

test('the stand-in works from another folder, with spaces in its name', (context) => {
  const moved = join(scratch(), 'my tools', 'sim');
  cpSync(sim, moved, { recursive: true, verbatimSymlinks: true });
  const env = { LD_DEBUG: 'files' };
  const result = runVedaProgram(buildVedaFixture(context, 'delayed-allocation'), { sim: moved, env });
  expect(result.stdout).toBe('80 bytes, sum 285\n');
  expect(result.stderr).toContain(join(moved, 'lib/ve/veda-2.3/libve/libveda.vso'));
  expect(result.stderr).not.toContain(sim);
});

test.for([
  [vedaReleases.newest, '2.3'],
  [vedaReleases.lastOfAbi1, '1.4'],
  [vedaReleases.oldest, '1.3'],
])('our libveda.vso has every VEDA function that the one in wheel %s has', ([release, folder], context) => {
  const exported = (...files: string[]) =>
    mustRun(needTool(context, 'nm'), ['-D', '--defined-only', ...files]).match(/(?<= T )veda\w+/g) ?? [];
  const theirs = exported(join(needVeda(context, release), 'libve/libveda.vso'));
  const ours = exported(join(sim, 'lib/ve/libveda.vso'), join(sim, `lib/ve/veda-${folder}/libve/libveda.vso`));
  expect(theirs.length).toBeGreaterThan(30);
  expect(ours).toEqual(expect.arrayContaining(theirs));
});

test("our result codes are in the order of VEDA's header", (context) => {
  const header = join(needVeda(context, vedaReleases.newest), 'include/veda/enums.h');
  const ours = readFileSync(join(root, 'native/vesim/veda/results.h'), 'utf8').match(/(?<=X\()\w+/g);
  expect(ours).toEqual(readFileSync(header, 'utf8').match(/(?<=VEDA_ERROR_)\w+/g));
});
