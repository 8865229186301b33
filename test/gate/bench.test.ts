import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { prefix, scratch } from '../support/tools.js';
import { veprof } from '../support/veprof.js';

const SMALL = ['--calls', '4', '--max-size', '16K', '--repeat', '3'];

test('bench measures every pattern and size, and check takes its result', () => {
  const [result, budget] = [join(scratch(), 'bench.json'), join(scratch(), 'budget.yaml')];
  const env = { VEPROF_SIM_LATENCY_NS: '200000', VEPROF_SIM_BANDWIDTH: '10000000' };
  const { status, stdout } = veprof(['bench', '--simulate', ...SMALL, '-o', result], { env });
  expect(status).toBe(0);
  expect(stdout).toMatch(/simulated[^]*call wait-last[^]*16 KiB/);

  const saved = JSON.parse(readFileSync(result, 'utf8'));
  const least = Object.fromEntries(
    saved.metrics.map((m: { name: string; values: number[] }) => [m.name, Math.min(...m.values)]),
  );
  const copies = ['d2h', 'h2d'].flatMap((way) => ['1 B', '1 KiB', '16 KiB', '4 KiB'].map((size) => `${way} ${size}`));
  expect(Object.keys(least)).toEqual([
    'call synchronous',
    'call wait-all',
    'call wait-each',
    'call wait-last',
    ...copies,
  ]);
  expect(Math.min(...Object.values<number>(least))).toBeGreaterThanOrEqual(200_000);
  expect(least['h2d 16 KiB']).toBeGreaterThanOrEqual(1_638_400);

  writeFileSync(budget, 'bench:\n  call wait-each: 100us\n');
  const over = veprof(['check', result, '--budget', budget]);
  expect([over.status, over.stdout]).toEqual([1, expect.stringContaining('FAIL call wait-each')]);
});

test('the stand-in is called simulated however it is reached', () => {
  const { stdout } = veprof(['bench', ...SMALL, '--format', 'json'], {
    env: { LD_LIBRARY_PATH: join(prefix, 'sim/lib') },
  });
  expect(JSON.parse(stdout)).toMatchObject({ source: 'bench', simulated: true, runs: 3 });
});

test.each([
  [['--library', '/nonexistent/libveo.so.1'], /cannot load libveo.*--simulate/],
  [['--library', 'libm.so.6'], /veo_version_string/],
  [['--simulate', '--node', '99'], /cannot start a process on the card/],
])('bench %j exits 2 with the reason', (flags, message) => {
  expect(veprof(['bench', ...flags])).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});
