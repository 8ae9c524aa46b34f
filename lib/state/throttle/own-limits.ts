import { LRUCache } from 'lru-cache';
import { recordKey } from '../../base/ids.js';
import { SecurityConfigurationError } from '../../base/security-error.js';
import type { SessionStore } from '../sessions/session-store.js';
import type { Counts } from './count.js';
import type { Limit } from './limit.js';
import { Limiter, type Place } from './limiter.js';
import { MemoryCounts } from './memory-counts.js';
import { SharedCounts } from './shared-counts.js';
import { networkOf } from './throttle-keys.js';

/** The limits that mechanisms and features set for themselves. Only time clears them. */
export class OwnLimits {
  private readonly limiters = new LRUCache<string, Limiter>({ max: 100 });
  /** Apart, so that a flood of uses pushes out no count of guesses. */
  private readonly counts: Record<'guess' | 'use', Counts>;

  constructor(store: SessionStore, isShared: boolean) {
    const counts = (kind: string): Counts => (isShared ? new SharedCounts(store, kind) : new MemoryCounts());
    this.counts = { guess: counts('namecount'), use: counts('count') };
  }

  /** @throws ThrottledError */
  async enter(what: 'guess' | 'use', limit: Limit, clientAddress: string = ''): Promise<Place> {
    const { key, max, windowSeconds, perClient } = limit;
    if (
      typeof key !== 'string' ||
      !(Number.isInteger(max) && max > 0 && windowSeconds > 0 && windowSeconds <= 2 ** 31)
    ) {
      throw new SecurityConfigurationError(
        'A limit needs a key, a whole max above 0, and windowSeconds above 0 and at most 2147483648.',
      );
    }
    const windowMs = Math.ceil(windowSeconds * 1000);
    const rule = `${what} ${max} ${windowMs}`;
    const limiter =
      this.limiters.get(rule) ??
      new Limiter(this.counts[what], { limit: max, windowMs, failures: ['wrong', 'wrong so far'] });
    this.limiters.set(rule, limiter);
    // The window is part of the key, so that one thing can have a limit for the minute and another for the day.
    const client = perClient ? [networkOf(clientAddress)] : [];
    return limiter.enter(recordKey(`own ${what}`, key, String(windowMs), ...client));
  }
}
