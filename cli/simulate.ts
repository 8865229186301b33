import type { Command } from 'commander';
import { launch } from '../runtime/launch/launcher.js';
import { planSimulation } from '../runtime/launch/plan.js';
import { endLike } from './support/ending.js';
import { note } from './support/stream.js';

export function register(program: Command): void {
  program
    .command('simulate')
    .description('run a program on the stand-in for the card, without profiling it')
    .usage('-- PROGRAM [ARG...]')
    .argument('<command...>', 'the program and its arguments')
    .passThroughOptions()
    .action((command: string[]) =>
      endLike(async () => launch(await planSimulation({ command, env: process.env }, note))),
    );
}
