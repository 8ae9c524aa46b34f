import { LRUCache } from 'lru-cache';
import type { SessionRecord } from '../sessions/session-store.js';
import { type Bound, byCount, STRANGER_BOUNDS, weightOf } from '../stranger-bounds.js';
import { TagIndex } from './tag-index.js';

// The cap is for one name in all sources together: endless logins push out that name's oldest records, in any source.
const MAX_PER_TAG = 1000;

function bytesInMemory(payload: string): number {
  const isAscii = Buffer.byteLength(payload) === payload.length;
  return payload.length * (isAscii ? 1 : 2);
}

function boundOf(kind: string): Bound {
  switch (kind) {
    case 'login':
    case 'pair':
    case 'token':
      return byCount(250_000);
    // Only the application makes these, and to drop one would let a revoked login in.
    // The same holds for a part's own records, which may stand against a replay. Their `Quota` refuses new ones.
    case 'revocation':
    case 'record':
      return byCount(Number.MAX_SAFE_INTEGER);
    default:
      return STRANGER_BOUNDS.get(kind) ?? byCount(100_000);
  }
}

/** The records of one kind. When it is full, the one that has gone unused for longest makes room. */
export class Shelf {
  private readonly index = new TagIndex();
  private readonly records: LRUCache<string, SessionRecord>;

  constructor(readonly kind: string) {
    const bound = boundOf(kind);
    // `maxSize`, since `max` would allocate room for every record at once.
    this.records = new LRUCache({
      maxSize: bound.total,
      sizeCalculation: bound.countsBytes ? ({ payload }) => weightOf(bound, bytesInMemory(payload)) : () => 1,
      noDisposeOnSet: true,
      dispose: (record, key) => record.tags.forEach((tag) => this.index.remove(tag, key)),
    });
  }

  get(key: string): SessionRecord | undefined {
    const record = this.records.get(key);
    if (record === undefined || record.expiresAt > Date.now()) return record;
    this.records.delete(key);
    return undefined;
  }

  add(record: SessionRecord): void {
    for (const tag of record.tags) {
      if (this.index.count(tag) < MAX_PER_TAG) continue;
      const [oldest] = this.index.keysOf(tag);
      if (oldest !== undefined) this.records.delete(oldest);
    }
    this.records.set(record.key, record);
    for (const tag of record.tags) this.index.add(tag, record.key);
  }

  replace(record: SessionRecord): void {
    this.records.set(record.key, record);
  }

  delete(key: string): boolean {
    return this.records.delete(key);
  }

  find(tag: string): SessionRecord[] {
    const now = Date.now();
    return [...this.index.keysOf(tag)]
      .map((key) => this.records.peek(key))
      .filter((record): record is SessionRecord => record !== undefined && record.expiresAt > now);
  }

  sweep(): void {
    const now = Date.now();
    const expired: string[] = [];
    this.records.forEach((record, key) => {
      if (record.expiresAt <= now) expired.push(key);
    });
    for (const key of expired) this.records.delete(key);
  }
}
