import { readlinkSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from './system.js';

/** AVEO takes 255 bytes of a library's path. This leaves room for a file's name within a folder. */
const MOST_BYTES = 200;
const LINK_NAME = 'link-0123456789abcdef';

/** The loaders split lists at spaces and colons and expand `$`; `-Wl,` splits at commas; shells take the rest. */
function isPlain(path: string): boolean {
  return Buffer.byteLength(path) <= MOST_BYTES && !/[\s:;,$'"`\\*?[\]()&|<>#]/.test(path);
}

/**
 * A name for the absolute `path` that is safe in a preload list, in compiler flags and for AVEO: the path itself, or a
 * link in the user's cache. Links stay, because programs linked with `veprof config` go on using them.
 */
export async function plainPath(path: string): Promise<string> {
  if (isPlain(path)) return path;
  const { cacheFolder, digestOf } = await import('./build/cache.js');
  const folder = cacheFolder((candidate) => isPlain(join(candidate, LINK_NAME)));
  const link = join(folder, `link-${digestOf([path])}`);
  try {
    symlinkSync(path, link);
  } catch (error) {
    if (attempt(() => readlinkSync(link)) !== path) throw error;
  }
  return link;
}
