import { LRUCache } from 'lru-cache';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { SessionContent } from './session-format.js';
import type { SessionRecord } from './session-store.js';

/** What a payload stands for. */
export interface DecodedSession {
  readonly payload: string;
  readonly content: SessionContent;
  readonly caller: Caller | undefined;
  /** Whether the caller has an id under which the record is not filed, so that revoking the id cannot find it. */
  readonly lacksIdTag: boolean;
}

const DECODED = Symbol('decoded');
/** Decoding more than doubles a session's memory, which only the small ones can all afford. */
const MAX_ATTACHED_PAYLOAD: Readonly<Record<string, number | undefined>> = { login: 1024, pair: 2048 };

type Carrier = SessionRecord & { [DECODED]?: DecodedSession };

/** Saves decoding, never a read: an entry counts only while the store gives the same payload. */
export class DecodedSessions {
  private readonly recent = new LRUCache<string, DecodedSession>({
    max: 10_000,
    maxSize: 16 * 1024 * 1024,
    sizeCalculation: ({ payload }): number => payload.length,
  });

  /** @param recordsLast Whether the store hands out the objects that it keeps, so that an entry can live on its record. */
  constructor(private readonly recordsLast: boolean) {}

  get(record: Carrier): DecodedSession | undefined {
    const found = this.attaches(record) ? record[DECODED] : this.recent.get(record.key);
    return found?.payload === record.payload ? found : undefined;
  }

  set(record: Carrier, decoded: DecodedSession): void {
    if (this.attaches(record)) record[DECODED] = decoded;
    else this.recent.set(record.key, decoded);
  }

  delete(key: string): void {
    this.recent.delete(key);
  }

  private attaches({ kind, payload }: SessionRecord): boolean {
    return this.recordsLast && payload.length <= (MAX_ATTACHED_PAYLOAD[kind] ?? 0);
  }
}
