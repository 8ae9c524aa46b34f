import * as v from 'valibot';
import { allOf, andThen, type Awaitable, recover } from '../../base/awaitable.js';
import { recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import { OutageError } from '../../base/security-error.js';
import { cameAfter, type Moment, momentSchema, thisMoment } from './moment.js';
import { type CallerKeys, callerTag, callerTags, idTag, type Who } from './record-keys.js';
import { type SessionRecord, type SessionStore, putRecord } from './session-store.js';
import { LONGEST_COOKIE_MS } from './stored-time.js';

const KIND = 'revocation';
/** For a caller who was given by id alone, which does not find a login that is filed under its name only. */
const BY_ID_ALONE = 'revocation without a name';
const COUNTER_KEY = recordKey('revocation counter');
const DAY_MS = 86_400_000;
const MAX_ATTEMPTS = 50;

const markSchema = v.object({ v: v.literal(1), made: momentSchema });

type Mark = readonly [key: string, lifetimeMs: number];

function tagKey(tag: string): string {
  return recordKey('revocation of a tag', tag);
}

/** A mark that cannot be read still says that something was revoked, and perhaps only just now. */
function madeOf({ payload }: SessionRecord): Moment {
  return parseStored(markSchema, payload)?.made ?? thisMoment();
}

function serialOf(counter: SessionRecord | undefined): number {
  return counter ? counter.revision + 1 : 0;
}

/**
 * Lets `revokeAll` reach what is in no store yet: a login under way, or a password that a node remembers. A revocation
 * leaves its mark before it deletes, and a login looks for marks after it has written, so one always sees the other.
 */
export class Revocations {
  /** The last time that a mark could not be stored. All that this node began before then counts as revoked. */
  private lost: Moment | undefined;

  constructor(private readonly store: SessionStore) {}

  /** For a check that is about to begin. If the store is down, the clocks will have to decide. */
  moment(): Awaitable<Moment> {
    return recover(
      () => andThen(this.store.get(COUNTER_KEY), (counter) => ({ ...thisMoment(), serial: serialOf(counter) })),
      () => thisMoment(),
    );
  }

  /** @param all One caller: by name, by id, or both ways. */
  mark(all: readonly [Who, ...Who[]]): Promise<void> {
    const marks = all.map((who): Mark => [callerTag(KIND, who), DAY_MS]);
    if (!('name' in all[0])) marks.push([callerTag(BY_ID_ALONE, all[0]), LONGEST_COOKIE_MS]);
    return this.leave(marks);
  }

  /** For the logins that have one of these tags, or are about to. */
  markTags(tags: readonly string[]): Promise<void> {
    return this.leave(tags.map((tag) => [tagKey(tag), DAY_MS]));
  }

  /** Whether the caller, or a tag, was revoked after that moment. Marks last a day, so anything older counts as revoked. */
  since(began: Moment, caller: CallerKeys, tags: readonly string[] = []): Awaitable<boolean> {
    const { lost } = this;
    if (Date.now() - began.at >= DAY_MS || (lost && cameAfter(lost, began))) return true;
    const isLater = (mark: SessionRecord | undefined): boolean => mark !== undefined && cameAfter(madeOf(mark), began);
    return andThen(
      allOf([...callerTags(KIND, caller), ...tags.map(tagKey)], (key) => this.store.get(key)),
      (marks) => marks.some(isLater),
    );
  }

  /** For a login that may lack its id's tag, as those of an earlier release do: whether that id has been revoked since. */
  async missed(caller: CallerKeys & { readonly authenticatedAt: number }): Promise<boolean> {
    const key = idTag(BY_ID_ALONE, caller);
    const mark = key === undefined ? undefined : await this.store.get(key);
    return mark !== undefined && madeOf(mark).at > caller.authenticatedAt;
  }

  private async leave(marks: readonly Mark[]): Promise<void> {
    try {
      const serial = await this.advance();
      for (const [key, lifetimeMs] of marks) await this.write(key, serial, lifetimeMs);
    } catch (fault) {
      this.lost = thisMoment();
      throw fault;
    }
  }

  /** Gives a serial above any that was read before the call. Losing the write to another revocation does as well. */
  private async advance(): Promise<number> {
    const counter = await this.store.get(COUNTER_KEY);
    // It outlives every mark, so that the count never starts again beside them.
    await this.put(COUNTER_KEY, counter, { v: 1 }, LONGEST_COOKIE_MS + DAY_MS);
    return serialOf(counter) + 1;
  }

  private async write(key: string, serial: number, lifetimeMs: number): Promise<void> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const mark = await this.store.get(key);
      const stored = (mark && madeOf(mark).serial) ?? 0;
      // A revocation that ran beside this one has said all that this one would.
      if (attempt > 0 && stored >= serial) return;
      const made = { ...thisMoment(), serial: Math.max(serial, stored) };
      if (await this.put(key, mark, { v: 1, made }, lifetimeMs)) return;
    }
    throw new OutageError('SESSION_STORE_UNAVAILABLE', 'The session store refused to record a revocation');
  }

  private put(key: string, old: SessionRecord | undefined, content: object, lifetimeMs: number): Awaitable<boolean> {
    const payload = JSON.stringify(content);
    return putRecord(this.store, old, { key, kind: KIND, payload, expiresAt: Date.now() + lifetimeMs });
  }
}
