import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { scratch } from '../support/tools.js';
import { compileHost, compileKernels, record, veprof } from '../support/veprof.js';

/** Kernel 7 takes about 27 µs, and this makes it 27 ms: no noise hides that. */
const SLOWED = ['7', '100000'];
/** No noise reaches this either, so the test for chance can be lenient. */
const ONLY_HUGE = ['--min-change', '15ms', '--false-alarm-rate', '40%'];

let solver: string[];
let usual: string;
let longer: string;
let slowed: string;

function file(name: string, content = ''): string {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

beforeAll(() => {
  solver = [compileHost('gate/solver.c'), compileKernels('gate/stages.c')];
  usual = record([...solver, '6'], { flags: ['--repeat', '5'] }).dir;
  slowed = record([...solver, '6', ...SLOWED], { flags: ['--repeat', '5'] }).dir;
  longer = record([...solver, '7']).dir;
});

describe('check', () => {
  test('exits 0 against its own saved baseline, which has the true counts', () => {
    const baseline = file('baseline.json');
    expect(veprof(['check', usual, '--save-baseline', baseline]).status).toBe(0);
    const text = readFileSync(baseline, 'utf8');
    expect(text).toContain('"name":"all kernels","measure":"count","statistic":"total","values":[120,120,120,120,120]');
    expect(text).toContain(
      '"name":"h2d","measure":"bytes","statistic":"total","values":[24576,24576,24576,24576,24576]',
    );
    expect(text).toMatch(/"name":"context switches".*"values":\[\d+,/);
    expect(text).not.toContain(usual);
    expect(veprof(['check', usual, '--baseline', baseline, ...ONLY_HUGE]).status).toBe(0);
  });

  test('exits 1 for a slow kernel, and names it first in every output', () => {
    const [json, junit, markdown] = [file('check.json'), file('check.xml'), file('check.md')];
    const outputs = ['--json', json, '--junit', junit, '--markdown', markdown];
    const { status, stdout } = veprof(['check', slowed, '--baseline', usual, ...ONLY_HUGE, ...outputs]);
    expect(status).toBe(1);
    expect(/^FAIL [^:]*/m.exec(stdout)?.[0]).toBe('FAIL kernel stage_07, execution median');
    const [first] = JSON.parse(readFileSync(json, 'utf8')).checks;
    expect(first).toMatchObject({ name: 'stage_07', phase: 'execution', stack: ['main', 'veo_call_async'] });
    expect(readFileSync(junit, 'utf8')).toMatch(/name="stage_07: execution median" time="0"><failure/);
    expect(readFileSync(markdown, 'utf8')).toContain('### veprof check: regression');
  });

  test('exits 1 for more launches, from one run', () => {
    const { status, stdout } = veprof(['check', longer, '--baseline', usual, '--counts-only']);
    expect([status, stdout]).toEqual([1, expect.stringMatching(/all kernels +count +120 +140/)]);
  });

  test('exits 0 within a budget and 1 over it', () => {
    const budget = file('budget.yaml', "kernels:\n  'stage_*': { count: 6 }\nsynchronizations: 1000\n");
    expect([usual, longer].map((dir) => veprof(['check', dir, '--budget', budget]).status)).toEqual([0, 1]);
  });

  test('exits 2 for too few runs', () => {
    const { status, stdout } = veprof(['check', longer, '--baseline', longer]);
    expect([status, stdout]).toEqual([2, expect.stringContaining('the recording has 1 run')]);
  });

  test('exits 2 for a run that failed, and will not save it', () => {
    const { dir } = record(['sh', '-c', `${solver.join(' ')} 6; exit 3`]);
    const { status, stdout } = veprof(['check', dir, '--baseline', usual, '--counts-only']);
    expect([status, stdout]).toEqual([2, expect.stringContaining('ended with status 3')]);
    const kept = file('baseline.json', 'earlier');
    expect(veprof(['check', dir, '--save-baseline', kept]).status).toBe(2);
    expect(readFileSync(kept, 'utf8')).toBe('earlier');
  });

  test('exits 2 for a wrong budget, and replaces an earlier report', () => {
    const [budget, junit] = [file('budget.yaml', 'kernels:\n  stage07: { count: 1 }\n'), file('check.xml', 'earlier')];
    const { status, stderr } = veprof(['check', usual, '--budget', budget, '--junit', junit]);
    expect([status, stderr]).toEqual([
      2,
      expect.stringContaining(':2: no kernel matches "stage07": did you mean "stage_07"?'),
    ]);
    expect(readFileSync(junit, 'utf8')).toContain('errors="1"');
  });

  test.each([
    [[], 'nothing to judge against'],
    [['nowhere', '--baseline', 'nowhere'], 'no recording or baseline file at nowhere'],
    [['--baseline', 'b', '--min-effect', '10'], '--min-effect: "10" is not a percentage'],
    [['--ab', 'true'], '--ab takes two commands'],
  ])('exits 2 for %j', (args, message) => {
    expect(veprof(['check', ...args])).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });
});

describe('check --ab', () => {
  const ab = (old: string, changed: string, flags: string[]) => {
    const cwd = scratch();
    const result = veprof(['check', '--ab', old, changed, '--format', 'json', ...flags], { cwd });
    expect(readdirSync(cwd)).toEqual([]);
    return { status: result.status, ...JSON.parse(result.stdout) };
  };

  test('finds a slow kernel', () => {
    const result = ab([...solver, 6].join(' '), [...solver, 6, ...SLOWED].join(' '), ONLY_HUGE);
    expect(result).toMatchObject({ status: 1, simulated: true });
    expect(result.checks[0]).toMatchObject({ name: 'stage_07', measure: 'execution' });
  });

  test("passes shell commands at the first look, and keeps their output out of the verdict's", () => {
    const command = `echo chatter && ${solver.join(' ')} 2`;
    expect(ab(command, command, ['--simulate', '--counts-only'])).toMatchObject({ status: 0, runs: 5 });
  });

  test('cannot judge a command that fails', () => {
    const result = ab('true', 'false', ['--simulate']);
    expect(result).toMatchObject({ status: 2, problems: ['the new command ended with status 1: false'] });
  });
});

describe('diff', () => {
  test('puts the slow kernel first, with about the time that it was given', () => {
    const { kernels, stacks } = JSON.parse(veprof(['diff', usual, slowed, '--format', 'json']).stdout);
    expect(kernels[0]).toMatchObject({ name: 'stage_07', status: 'both', after: { calls: 6 } });
    expect(kernels[0].after.executionNs).toBeGreaterThan(6 * 26e6);
    expect(stacks.find(({ kind }: { kind: string }) => kind === 'kernel').frames.at(-1)).toBe('stage_07');
    expect(veprof(['diff', usual, slowed]).stdout).toMatch(/Kernel +Explains.*\n +stage_07/);
  });

  test('writes a page', () => {
    expect(veprof(['diff', usual, slowed, '--format', 'html'])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^<!doctype html>/i),
    });
  });

  test('exits 2 for what is not a recording', () => {
    expect(veprof(['diff', usual, scratch()])).toMatchObject({ status: 2, stdout: '' });
  });
});
