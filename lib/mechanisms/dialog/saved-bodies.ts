import { LRUCache } from 'lru-cache';
import type { Awaitable } from '../../base/awaitable.js';
import type { SecurityLog } from '../../base/security-log.js';

const MAX_TOTAL_BYTES = 64 * 1024 * 1024;
/** The least that a record counts for, which bounds their number too. */
const MIN_BYTES = 4096;

interface BodyStore {
  delete(key: string): Awaitable<boolean>;
}

const ledgers = new WeakMap<BodyStore, LRUCache<string, true>>();

/** Counts a body against what this node may keep in the store, and deletes the oldest ones to make room. */
export function countSavedBody(store: BodyStore, key: string, bytes: number, log: SecurityLog): void {
  let ledger = ledgers.get(store);
  if (!ledger) {
    ledger = new LRUCache<string, true>({
      maxSize: MAX_TOTAL_BYTES,
      dispose(_value, oldest, reason): void {
        if (reason !== 'evict') return;
        new Promise((resolve) => resolve(store.delete(oldest))).catch((error: unknown) => log.fault(error));
      },
    });
    ledgers.set(store, ledger);
  }
  ledger.set(key, true, { size: Math.max(bytes, MIN_BYTES) });
}

/** Deletes a body and frees its room. Only one of the requests that ask gets `true`. */
export async function deleteSavedBody(store: BodyStore, key: string): Promise<boolean> {
  const deleted = await store.delete(key);
  ledgers.get(store)?.delete(key);
  return deleted;
}
