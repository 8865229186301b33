import { printError, STDERR } from './stream.js';
import { isTerminal } from './terminal.js';

const CLEAR_LINE = '\r\x1b[K';
const REFRESH_MS = 200;

export interface Progress {
  update(detail: string): void;
}

/**
 * Names long work on a terminal, in a line that is gone afterwards. The work is mostly synchronous, so no timer could
 * delay the line: it shows at once. Nothing else may write to the terminal meanwhile.
 */
export async function withProgress<T>(label: string, work: (progress: Progress) => T | Promise<T>): Promise<T> {
  if (!isTerminal(STDERR)) return work({ update: () => undefined });
  let shownAtMs = 0;
  const update = (detail: string): void => {
    if (Date.now() - shownAtMs < REFRESH_MS) return;
    shownAtMs = Date.now();
    // With wrapping off, a long label still takes one line.
    printError(`${CLEAR_LINE}\x1b[?7lveprof: ${label}... ${detail}\x1b[?7h`);
  };
  update('');
  try {
    return await work({ update });
  } finally {
    printError(CLEAR_LINE);
  }
}
