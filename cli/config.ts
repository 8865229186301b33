import type { Command } from 'commander';
import { InputError } from '../analyzer/errors.js';
import { nativePrefix } from '../analyzer/prefix.js';
import { compilerFlags, linkerFlags, type Target, TARGETS } from '../runtime/flags.js';
import { print } from './support/stream.js';

interface Options {
  cflags?: boolean;
  libs?: boolean;
  target: Target;
}

function config({ cflags, libs, target }: Options): void {
  if (!cflags && !libs) throw new InputError('config needs --cflags, --libs or both');
  const prefix = nativePrefix();
  const flags = cflags ? compilerFlags(prefix, target) : [];
  if (libs && target !== 've') flags.push(...linkerFlags(prefix, target));
  print(`${flags.join(' ')}\n`);
}

export function register(program: Command): void {
  const command = program.command('config');
  command
    .description('print compiler and linker flags')
    .option('--cflags', 'flags for compiling')
    .option('--libs', 'flags for linking')
    .addOption(command.createOption('--target <target>', 'what is being built').choices(TARGETS).default('host'))
    .action(config);
}
