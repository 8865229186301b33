import type { List, Request } from '../model.js';
import type { Queue } from './queue.js';

const KEPT_ITEMS = 4;

/** A list that makes each item when it is asked for. It keeps the last few, since walks ask for them again. */
export function lazyList<T>(length: number, make: (index: number) => T): List<T> {
  const keptAt = new Array<number>(KEPT_ITEMS).fill(-1);
  const kept = new Array<T | undefined>(KEPT_ITEMS).fill(undefined);
  return {
    length,
    at(index) {
      const at = index < 0 ? index + length : index;
      if (!(at >= 0 && at < length)) return undefined;
      const place = at & (KEPT_ITEMS - 1);
      if (keptAt[place] === at) return kept[place];
      keptAt[place] = at;
      return (kept[place] = make(at));
    },
    [Symbol.iterator]() {
      let index = 0;
      return {
        next: () => (index < length ? { done: false, value: make(index++) } : { done: true, value: undefined }),
      };
    },
  };
}

/** How many of the first `length` indices pass a test that, once it has failed, fails for all later ones. */
export function countWhile(length: number, passes: (index: number) => boolean): number {
  let low = 0;
  for (let high = length; low < high;) {
    const middle = (low + high) >>> 1;
    if (passes(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Numbers the requests of all queues, and lists them. */
export function requestList(queues: Queue[]): List<Request> {
  let length = 0;
  for (const queue of queues) {
    queue.firstId = length;
    length += queue.length;
  }
  let current: Queue | undefined;
  return lazyList(length, (id) => {
    if (!current || id < current.firstId || id >= current.firstId + current.length) {
      current = queues[countWhile(queues.length, (index) => (queues[index]?.firstId ?? 0) <= id) - 1];
    }
    if (!current) throw new RangeError(`no request with id ${id}`);
    return current.request(id - current.firstId);
  });
}
