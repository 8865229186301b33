import { createRequire } from 'node:module';
import { join } from 'node:path';
import { nativePrefix } from '../prefix.js';
import { demangleKnownFortran, demangleModuleProcedure } from './fortran.js';

interface Addon {
  demangle(symbol: string): string | undefined;
}

let addon: Addon | undefined;

function loadAddon(): Addon {
  const path = join(nativePrefix(), 'lib/veprof.node');
  try {
    return createRequire(import.meta.url)(path) as Addon;
  } catch (cause) {
    throw new Error(`cannot load ${path}, which demangles C++ names: run "npm run build"`, { cause });
  }
}

export function demangle(symbol: string, isFortran = false): string {
  if (symbol.startsWith('_Z')) return (addon ??= loadAddon()).demangle(symbol) ?? symbol;
  return demangleModuleProcedure(symbol) ?? (isFortran ? demangleKnownFortran(symbol) : undefined) ?? symbol;
}
