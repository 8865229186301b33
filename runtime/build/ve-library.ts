/** Builds the VE-side library with NEC's compiler, once for each source, compiler and architecture. */
import { realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError } from '../../analyzer/errors.js';
import { packageRoot } from '../../analyzer/prefix.js';
import type { VeArch } from '../cards.js';
import { plainPath } from '../plain-path.js';
import { listFolder, type Notify } from '../system.js';
import { buildOnce, cacheFolder, digestOf, digestOfSources } from './cache.js';
import { firstError, runTool } from './tool.js';

const SOURCE_FOLDER = 'native/hooks';
const LIBRARY_FILE = 'libveprof-ve.so';
const FLAGS = ['-shared', '-fpic', '-pthread', '-std=gnu11', '-O2', '-D_GNU_SOURCE', '-DVP_CARD'];

/** `ncc` may be a script that picks one of several versions, so its file alone does not identify it. */
async function identify(ncc: string): Promise<string> {
  const { size, mtimeMs } = statSync(ncc);
  return `${realpathSync(ncc)} ${size} ${mtimeMs} ${(await runTool(ncc, ['--version'])).output}`;
}

async function compile(ncc: string, flags: string[], work: string): Promise<string> {
  const hooks = await plainPath(join(packageRoot, SOURCE_FOLDER));
  const sources = [hooks, join(hooks, 've')].flatMap((folder) =>
    listFolder(folder).flatMap((name) => (name.endsWith('.c') ? [join(folder, name)] : [])),
  );
  const args = [...flags, '-I', hooks, '-I', join(hooks, 'include'), '-o', LIBRARY_FILE, ...sources, '-ldl'];
  const { succeeded, output } = await runTool(ncc, args, work);
  if (!succeeded) throw new InputError(`${ncc} could not build the VE-side library: ${firstError(output)}`);
  return work;
}

/** The path of the built library. */
export async function buildVeLibrary(compiler: string, arch: VeArch, notify: Notify): Promise<string> {
  const ncc = resolve(compiler);
  const flags = arch === 3 ? ['-march=ve3', ...FLAGS] : FLAGS;
  const key = digestOf([digestOfSources([SOURCE_FOLDER]), await identify(ncc), ...flags]);
  const folder = join(cacheFolder(), `ve${arch}-${key}`);
  await buildOnce(folder, (work) => {
    notify(`building the VE-side library for VE${arch} with ${ncc}`);
    return compile(ncc, flags, work);
  });
  return join(await plainPath(folder), LIBRARY_FILE);
}
