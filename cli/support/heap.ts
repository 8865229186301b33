import { setFlagsFromString } from 'node:v8';

/**
 * Analysis makes millions of objects and drops them at once. Seeing a few outlive a collection, V8 may put all later
 * ones of that sort in its old generation, which makes a large export 40% slower.
 */
export function expectShortLivedObjects(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}
