import { expect, it } from 'vitest';
import { veprof } from '../support/veprof.js';

const COMMANDS = ['run', 'simulate', 'report', 'export', 'open', 'diff', 'check', 'bench', 'config', 'doctor', 'demo'];

it.each(COMMANDS)('ends the help of %s with examples that use its real options', (command) => {
  const [options, examples] = veprof([command, '--help']).stdout.split('\nExamples:\n');
  const uses = [...examples.matchAll(new RegExp(`veprof ${command}\\b(.*?)(?: -- |\\)|\\||$)`, 'gm'))];
  expect(uses.length).toBeGreaterThan(0);
  for (const flag of uses.flatMap(([, args]) => args.match(/--[a-z-]+/g) ?? [])) expect(options).toContain(flag);
});
