import type { Suite } from './support/suite.js';

/** `npm run bench -- NAME` runs one of these. */
export const suites: Record<string, () => Promise<{ run: Suite }>> = {
  startup: () => import('./startup.js'),
};
