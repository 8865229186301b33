import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { callsByPath, INSTRUMENT, kernels, profileOf, requestsOf } from '../offload/support.js';
import { compileHost, compilePlain, veprof } from '../support/veprof.js';

let command: string[];
let plainOutput: string;

beforeAll(() => {
  command = [compileHost('faults/hostile.c', INSTRUMENT), kernels()];
  plainOutput = veprof(['simulate', '--', ...command]).stdout;
  expect(plainOutput).toMatch(/^20000, descriptor \d+\n$/);
});

describe('the program finishes unharmed', () => {
  it('when it closes all descriptors, changes directory and clears its environment', () => {
    const { stdout, status, profile } = profileOf([...command, 'hostile']);
    expect([stdout, status]).toEqual([veprof(['simulate', '--', ...command, 'hostile']).stdout, 7]);
    expect(profile).toMatchObject({ complete: true, warnings: [] });
    expect(callsByPath(profile)['main;round_of_work;step']).toBe(20000);
    expect(requestsOf(profile, 'kernel').filter(({ inferred }) => !inferred)).toHaveLength(20004);
  });

  it.each([
    ['ENOSPC', /stopped \d+\.\d+ s into the run: no space left/],
    ['EDQUOT', /stopped \d+\.\d+ s into the run: .*quota/i],
  ])('when the disk gives %s', (error, warning) => {
    const fault = compilePlain('faults/full-disk.c', ['-shared', '-fPIC', `-DDISK_ERROR=${error}`]);
    const { stdout, status, profile } = profileOf([
      'sh',
      '-c',
      `LD_PRELOAD="$LD_PRELOAD:${fault}" VE_LD_PRELOAD=${fault} "$@"`,
      'sh',
      ...command,
    ]);
    expect([stdout, status, profile.complete]).toEqual([plainOutput, 7, false]);
    expect(profile.warnings.join('\n')).toMatch(warning);
    expect(callsByPath(profile)['main;round_of_work;step']).toBeGreaterThan(100);
  });

  it('under a limit on file size', () => {
    // The stand-in's shared memory is a file too, so the limit is set once the program is under way.
    const { stdout, status, profile } = profileOf([...command, 'limited']);
    expect([stdout, status, profile.complete]).toEqual([plainOutput, 7, false]);
    expect(profile.warnings.join('\n')).toMatch(/stopped .* file too large/);
  });
});

it('keeps the recording private, and free of the environment', () => {
  const { dir } = profileOf(command, { env: { API_TOKEN: 'hunter2-hunter2' }, analyze: true });
  expect(statSync(dir).mode & 0o077).toBe(0);
  expect(readdirSync(dir).filter((name) => readFileSync(join(dir, name)).includes('hunter2'))).toEqual([]);
});
