import type { Command } from 'commander';
import type { Check } from '../runtime/checks.js';
import { note, print, STDOUT } from './support/stream.js';
import { wantsColour } from './support/terminal.js';

const COLOURS = { ok: 32, missing: 33, broken: 31 };
const STATE_WIDTH = 9;

function describe(checks: Check[]): string {
  const width = Math.max(...checks.map(({ subject }) => subject.length)) + 2;
  const lines = checks.flatMap(({ subject, state, found, advice }) => {
    const padded = state.padEnd(STATE_WIDTH);
    const label = wantsColour(STDOUT) ? `\x1b[${COLOURS[state]}m${padded}\x1b[0m` : padded;
    return [`${label}${subject.padEnd(width)}${found}`, ...(advice ? [' '.repeat(STATE_WIDTH + width) + advice] : [])];
  });
  return `${lines.join('\n')}\n`;
}

function verdict(checks: Check[]): string {
  const isOk = (wanted: string): boolean => checks.some(({ subject, state }) => subject === wanted && state === 'ok');
  if (checks.some(({ state }) => state === 'broken')) return 'veprof cannot record until what is broken is mended.';
  if (!isOk('VE cards')) return 'veprof can record host programs, and VEO programs with --simulate. Try: veprof demo';
  return isOk('VE-side library') ? 'veprof can record on the card.' : 'veprof can record, with host-side times only.';
}

interface Options {
  selfTest?: boolean;
  simulate?: boolean;
}

async function selfTest(simulate: boolean): Promise<void> {
  const { runSelfTest, describeSelfTest } = await import('../runtime/self-test/index.js');
  const result = await runSelfTest(simulate, note);
  print(`\n${describeSelfTest(result)}`);
  if (result.outcomes.some(({ state }) => state === 'FAILED')) process.exitCode = 1;
}

async function doctor(options: Options): Promise<void> {
  const checks = await (await import('../runtime/checks.js')).runChecks(note);
  print(`${describe(checks)}\n${verdict(checks)}\n`);
  if (checks.some(({ state }) => state === 'broken')) process.exitCode = 1;
  else if (options.selfTest) await selfTest(options.simulate ?? false);
}

export function register(program: Command): void {
  program
    .command('doctor')
    .description('say what was found, what is missing and what to do')
    .option(
      '--self-test',
      'also record programs with known answers, on the card if there is one, and check each feature',
    )
    .option('--simulate', 'run the self-test on the stand-in even if there is a card')
    .action(doctor);
}
