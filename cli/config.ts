import { basename, dirname } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../analyzer/errors.js';
import { compilerFlags, linkerFlags, type Target, TARGETS } from '../runtime/flags.js';
import { plainPath } from '../runtime/plain-path.js';
import { ensurePrefix } from '../runtime/prefix.js';
import { cardLibrary, chosenVeLibrary, localArchs } from '../runtime/ve-side.js';
import { note, print } from './support/stream.js';

interface Options {
  cflags?: boolean;
  libs?: boolean;
  target: Target;
  arch?: 've1' | 've3';
}

async function cardFlags({ arch }: Options): Promise<string[]> {
  const wanted = arch ? ({ ve1: 1, ve3: 3 } as const)[arch] : (localArchs()[0] ?? 1);
  const library = (await chosenVeLibrary()) ?? (await cardLibrary(wanted, note));
  return [`-L${dirname(library)}`, `-Wl,-rpath,${dirname(library)}`, `-l:${basename(library)}`];
}

async function config(options: Options): Promise<void> {
  const { cflags, libs, target } = options;
  if (!cflags && !libs) throw new InputError('config needs --cflags, --libs or both');
  const prefix = await plainPath(await ensurePrefix(note));
  const flags = cflags ? compilerFlags(prefix, target) : [];
  if (libs) flags.push(...(target === 've' ? await cardFlags(options) : linkerFlags(prefix, target)));
  print(`${flags.join(' ')}\n`);
}

export function register(program: Command): void {
  const command = program.command('config');
  command
    .description('print compiler and linker flags')
    .option('--cflags', 'flags for compiling')
    .option('--libs', 'flags for linking')
    .addOption(command.createOption('--target <target>', 'what is being built').choices(TARGETS).default('host'))
    .addOption(
      command.createOption('--arch <arch>', "for --target ve (default: this machine's card)").choices(['ve1', 've3']),
    )
    .action(config);
}
