import { LRUCache } from 'lru-cache';
import { type Count, type Counts, currentCount, expiryOf } from './count.js';

const MAX_COUNTS = 50_000;

/** The counts of one process. Past its bound it forgets the one that was used least recently. */
export class MemoryCounts implements Counts {
  // `maxSize` rather than `max`, which would allocate all the slots at once.
  private readonly counts = new LRUCache<string, Count>({ maxSize: MAX_COUNTS, sizeCalculation: (): number => 1 });

  change<T>(key: string, change: (count: Count) => T): T {
    const count = currentCount(this.counts.get(key), Date.now());
    const result = change(count);
    if (expiryOf(count) === 0) this.counts.delete(key);
    else this.counts.set(key, count);
    return result;
  }
}
