import { setTimeout as pause } from 'node:timers/promises';
import { parseStored } from '../../base/json.js';
import { OutageError } from '../../base/security-error.js';
import { type SessionStore, putRecord } from '../sessions/session-store.js';
import { type Count, type Counts, countSchema, currentCount, expiryOf } from './count.js';

const MAX_ATTEMPTS = 30;
/** An empty count is kept a while, since deleting it would start its revisions anew under another node's hands. */
const EMPTY_COUNT_MS = 60_000;

interface Pending {
  change(count: Count): unknown;
  resolve(result: unknown): void;
  reject(fault: unknown): void;
}

/** Counts in the session store. The changes that arrive while one write is under way share the next. */
export class SharedCounts implements Counts {
  private readonly queues = new Map<string, Pending[]>();

  /** @param kind A store bounds each kind on its own, so counts of one kind push out none of another. */
  constructor(
    private readonly store: SessionStore,
    private readonly kind: string,
  ) {}

  change<T>(key: string, change: (count: Count) => T): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const queue = this.queues.get(key);
      if (queue) queue.push({ change, resolve, reject });
      else void this.drain(key, [{ change, resolve, reject }]);
    });
  }

  private async drain(key: string, queue: Pending[]): Promise<void> {
    this.queues.set(key, queue);
    while (queue.length > 0) {
      const batch = queue.splice(0);
      try {
        const results = await this.apply(key, batch);
        for (const [index, pending] of batch.entries()) pending.resolve(results[index]);
      } catch (fault) {
        // Those behind would only wait out the same timeout once more.
        for (const pending of [...batch, ...queue.splice(0)]) pending.reject(fault);
      }
    }
    this.queues.delete(key);
  }

  private async apply(key: string, batch: readonly Pending[]): Promise<unknown[]> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      if (attempt > 1) await pause(Math.random() * attempt * 5);
      const record = await this.store.get(key);
      const now = Date.now();
      const count = currentCount(record && parseStored(countSchema, record.payload), now);
      const results = batch.map((pending) => pending.change(count));
      const change = { payload: JSON.stringify(count), expiresAt: Math.max(expiryOf(count), now + EMPTY_COUNT_MS) };
      if (change.payload === record?.payload) return results;
      if (await putRecord(this.store, record, { key, kind: this.kind, ...change })) return results;
    }
    throw new OutageError('SESSION_STORE_UNAVAILABLE', 'Too many nodes are changing one count of failures at once');
  }
}
