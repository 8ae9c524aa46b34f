import { randomInt } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import * as v from 'valibot';
import { type Awaitable, andThen } from '../../base/awaitable.js';
import { recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import { storedCallerSchema, type CallerCodec } from '../../identity-stores/caller/caller-codec.js';
import type { CallerFactory } from '../../identity-stores/caller/caller-factory.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { type CallerKeys, type Who, callerTag, callerTags } from '../sessions/record-keys.js';
import type { SessionStore, SessionRecord } from '../sessions/session-store.js';

const KIND = 'copy';
const LIFETIME_MS = 60_000;
/** The payload of a copy that is being made. */
const RESERVED = '{"v":1}';

/** A copy's payload, version 1. */
const payloadSchema = v.object({ v: v.literal(1), caller: storedCallerSchema });

interface Lookup {
  owner(): Promise<CallerKeys | undefined>;
  caller(): Promise<{ readonly caller: Caller; readonly expiresAt?: number | undefined } | undefined>;
}

/**
 * Callers whom a mechanism has looked up, kept for a minute.
 *
 * A copy's record is reserved, with its tags, before the lookup, and filled by compare-and-set after it. So whoever
 * changes an account and then deletes the records has either been seen by the lookup, or has spoilt the write.
 */
export class CallerCopies {
  /** Saves decoding, never a read. */
  private readonly decoded = new LRUCache<string, { readonly payload: string; readonly caller: Caller }>({
    maxSize: 16 * 1024 * 1024,
    sizeCalculation: ({ payload }): number => Math.max(payload.length, 1024),
  });

  constructor(
    private readonly store: SessionStore,
    private readonly codec: CallerCodec,
    private readonly callers: CallerFactory,
  ) {}

  get(key: string, lookup: Lookup): Awaitable<Caller | undefined> {
    const stored = recordKey(KIND, key);
    return andThen(
      this.store.get(stored),
      (record) => (record && this.open(record)) ?? this.load(stored, record, lookup),
    );
  }

  async delete(key: string): Promise<void> {
    await this.store.delete(recordKey(KIND, key));
  }

  async deleteAllOf(who: Who): Promise<void> {
    for (const { key } of await this.store.find(callerTag(KIND, who))) await this.store.delete(key);
  }

  private open({ key, payload }: SessionRecord): Caller | undefined {
    const known = this.decoded.get(key);
    if (known?.payload === payload) return known.caller;
    const content = parseStored(payloadSchema, payload);
    const caller = content && this.callers.create(this.codec.decode(content.caller));
    if (caller) this.decoded.set(key, { payload, caller });
    return caller;
  }

  private async load(key: string, present: SessionRecord | undefined, lookup: Lookup): Promise<Caller | undefined> {
    const began = Date.now();
    let reserved = present;
    if (!reserved) {
      const owner = await lookup.owner();
      if (!owner) return undefined;
      const times = { touchedAt: began, expiresAt: began + LIFETIME_MS };
      // A random revision, so that a record which was deleted and reserved again is not taken for this one.
      const record = {
        key,
        kind: KIND,
        revision: randomInt(2 ** 30),
        ...times,
        tags: callerTags(KIND, owner),
        payload: RESERVED,
      };
      if (await this.store.create(record)) reserved = record;
    }
    const found = await lookup.caller();
    if (!found) return undefined;
    const copy = {
      payload: JSON.stringify({ v: 1, caller: this.codec.encode(found.caller) }),
      expiresAt: Math.min(began + LIFETIME_MS, found.expiresAt ?? Infinity),
    };
    if (reserved) {
      const { tags, revision } = reserved;
      // Under a name that has changed, the copy could not be found. The next request reserves another.
      const isFindable = callerTags(KIND, found.caller).every((tag) => tags.includes(tag));
      await (isFindable ? this.store.update(key, revision, copy) : this.store.delete(key, revision));
    }
    return found.caller;
  }
}
