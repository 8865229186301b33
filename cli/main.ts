#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Command } from 'commander';
import { packageRoot } from '../analyzer/prefix.js';
import { BAD_USAGE, reportFailure } from './support/failure.js';

// commander is CommonJS: importing it would first scan its source for exports, on every launch.
const commander = createRequire(import.meta.url)('commander') as typeof import('commander');

/** In the order of --help. */
const commands: Record<string, () => Promise<{ register(program: Command): void }>> = {
  run: () => import('./run.js'),
  simulate: () => import('./simulate.js'),
  config: () => import('./config.js'),
};

async function main(args: string[]): Promise<void> {
  const { version, description } = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8')) as {
    version: string;
    description: string;
  };
  const program = new commander.Command('veprof')
    .description(description)
    .version(version)
    .enablePositionalOptions()
    .configureOutput({
      outputError: (text, write) => write(`veprof: ${text.replace(/^error: /, '').replace(/\n\(/, ' (')}`),
    })
    .exitOverride();
  const [first = ''] = args;
  const names = Object.hasOwn(commands, first) ? [first] : Object.keys(commands);
  for (const name of names) (await commands[name]?.())?.register(program);
  await program.parseAsync(args, { from: 'user' });
}

try {
  await main(process.argv.slice(2));
} catch (error) {
  if (error instanceof commander.CommanderError) process.exitCode = error.exitCode === 0 ? 0 : BAD_USAGE;
  else reportFailure(error);
}
