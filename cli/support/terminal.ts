import { fstatSync } from 'node:fs';
import { createRequire } from 'node:module';

/** Whether a descriptor is a terminal that understands escape sequences. */
export function isTerminal(descriptor: number): boolean {
  if (process.env.TERM === 'dumb' || !fstatSync(descriptor).isCharacterDevice()) return false;
  // Loaded late, because it brings all of Node's networking code with it.
  return (createRequire(import.meta.url)('node:tty') as typeof import('node:tty')).isatty(descriptor);
}

export function wantsColour(descriptor: number): boolean {
  return !process.env.NO_COLOR && isTerminal(descriptor);
}
