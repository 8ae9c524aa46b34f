import type { Awaitable } from '../../base/awaitable.js';

/** One stored item: a session, a saved request, a remember-me series and so on. A store never looks into `payload`. */
export interface SessionRecord {
  /** A hash, never a cookie's value: at most 64 characters of base64url, in which letter case counts. */
  readonly key: string;
  /** What it is, in at most 16 letters. A store that evicts must never drop one kind to make room for another. */
  readonly kind: string;
  /** Goes up by one with each `update`. */
  readonly revision: number;
  /** When it was last used, in milliseconds since the epoch. */
  readonly touchedAt: number;
  /** From this time on, by the application's clock, every method treats the record as absent. */
  readonly expiresAt: number;
  /** What `find` finds it by. They look like keys, and never change. */
  readonly tags: readonly string[];
  /** Text of up to 2 MiB. */
  readonly payload: string;
}

/** Keeps records for all the nodes of an application. Each method is atomic, and a fault must throw. */
export interface SessionStore {
  /** The live record with this key. */
  get(key: string): Awaitable<SessionRecord | undefined>;
  /** Gives false, and changes nothing, if a live record has the key. */
  create(record: SessionRecord): Awaitable<boolean>;
  /** Changes the record if it is at `revision`, and else gives false. It never inserts. */
  update(key: string, revision: number, change: Pick<SessionRecord, 'payload' | 'expiresAt'>): Awaitable<boolean>;
  /** Moves the record's clock and leaves its revision. It never inserts. */
  touch(key: string, clock: Pick<SessionRecord, 'touchedAt' | 'expiresAt'>): Awaitable<void>;
  /** Gives true to exactly one of those who delete a live record. With `revision`, only if the record is at it. */
  delete(key: string, revision?: number): Awaitable<boolean>;
  /** The live records that have the tag, in any order. */
  find(tag: string): Awaitable<readonly SessionRecord[]>;
}

/** Writes an untagged record in place of the one that was read, if any. Gives false if another writer came first. */
export function putRecord(
  store: SessionStore,
  read: SessionRecord | undefined,
  { key, kind, payload, expiresAt }: Pick<SessionRecord, 'key' | 'kind' | 'payload' | 'expiresAt'>,
): Awaitable<boolean> {
  return read
    ? store.update(key, read.revision, { payload, expiresAt })
    : store.create({ key, kind, revision: 0, touchedAt: Date.now(), expiresAt, tags: [], payload });
}
