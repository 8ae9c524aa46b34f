import { allOf, andThen, type Awaitable, recover } from '../../base/awaitable.js';
import { recordKey } from '../../base/ids.js';
import { OutageError } from '../../base/security-error.js';
import {
  type Mark,
  withRevocation,
  withChange,
  type News,
  markOf,
  revocationOf,
  isChangedSince,
} from './mark-format.js';
import { cameAfter, type Moment, thisMoment, momentAt } from './moment.js';
import { type CallerKeys, callerTag, callerTags, idTag, type Ways } from './record-keys.js';
import { type SessionRecord, type SessionStore, putRecord } from './session-store.js';
import { LONGEST_COOKIE_MS } from './stored-time.js';

const KIND = 'revocation';
/** For a caller who was given by id alone, which does not find a login that is filed under its name only. */
const BY_ID_ALONE = 'revocation without a name';
const COUNTER_KEY = recordKey('revocation counter');
const DAY_MS = 86_400_000;
const MAX_ATTEMPTS = 50;

/** A mark to leave. `next` gives `undefined` if a writer that ran beside this one has said all that this one would. */
interface Entry {
  readonly key: string;
  readonly lifetimeMs: number;
  next(mark: Mark, serial: number, isRetry: boolean): Mark | undefined;
}

function revocation(key: string, lifetimeMs: number, spared: readonly string[] = []): Entry {
  const next: Entry['next'] = (mark, serial, isRetry) =>
    isRetry && !mark.more?.spared && (mark.made.serial ?? 0) >= serial
      ? undefined
      : withRevocation(mark, serial, spared);
  return { key, lifetimeMs, next };
}

function change(key: string, lifetimeMs: number): Entry {
  const next: Entry['next'] = (mark, serial, isRetry) =>
    isRetry && (mark.more?.changed?.serial ?? 0) >= serial ? undefined : withChange(mark, serial);
  return { key, lifetimeMs, next };
}

/** A login that has no id cannot tell whether an id is its own, so any id of its source has it reloaded. */
function anyIdKey(source: string): string {
  return recordKey('revocation of some id', source);
}

function tagKey(tag: string): string {
  return recordKey('revocation of a tag', tag);
}

function serialOf(counter: SessionRecord | undefined): number {
  return counter ? counter.revision + 1 : 0;
}

/**
 * Lets `revokeAll` and `changed` reach what is in no store yet: a login under way, or a password that a node remembers.
 * Each leaves its mark before it searches, and a login looks for marks after it has written, so one sees the other.
 */
export class Revocations {
  /** The last time that a mark could not be stored. All that this node began before then counts as revoked. */
  private lost: Moment | undefined;
  /** Likewise for a change. */
  private lostChange: Moment | undefined;

  constructor(private readonly store: SessionStore) {}

  /** For a check that is about to begin. If the store is down, the clocks will have to decide. */
  moment(): Awaitable<Moment> {
    return recover(
      () => andThen(this.store.get(COUNTER_KEY), (counter) => ({ ...thisMoment(), serial: serialOf(counter) })),
      () => thisMoment(),
    );
  }

  /**
   * @param all One caller: by name, by id, or both ways.
   * @param spared The keys of the session and the remember-me series that stay.
   */
  mark(all: Ways, spared: readonly string[] = []): Promise<void> {
    const [first] = all;
    const entries = all.map((who) => revocation(callerTag(KIND, who), DAY_MS, spared));
    if (!('name' in first)) {
      entries.push(revocation(callerTag(BY_ID_ALONE, first), LONGEST_COOKIE_MS, spared));
      entries.push(change(anyIdKey(first.source), LONGEST_COOKIE_MS));
    }
    return this.leave(entries, 'lost');
  }

  /** @param lasts Whether a remember-me token may turn up that is filed nowhere yet. */
  markChanged(all: Ways, lasts: boolean): Promise<void> {
    const [first] = all;
    const entries = all.map((who) => change(callerTag(KIND, who), lasts ? LONGEST_COOKIE_MS : DAY_MS));
    if (!('name' in first))
      entries.push(
        ...[callerTag(BY_ID_ALONE, first), anyIdKey(first.source)].map((key) => change(key, LONGEST_COOKIE_MS)),
      );
    return this.leave(entries, 'lostChange');
  }

  /** For the logins that have one of these tags, or are about to. */
  markTags(tags: readonly string[]): Promise<void> {
    return this.leave(
      tags.map((tag) => revocation(tagKey(tag), DAY_MS)),
      'lost',
    );
  }

  /** Whether the caller, or a tag, was revoked after that moment. */
  since(began: Moment, caller: CallerKeys, tags: readonly string[] = []): Awaitable<boolean> {
    return andThen(this.news(began, caller, { tags }), (news) => news === 'revoked');
  }

  /**
   * What has happened after that moment. Marks last a day, so anything older counts as revoked.
   * @param login `key` is its session's or its series'. `loaded` is when its caller was read, by default `began`.
   */
  news(
    began: Moment,
    caller: CallerKeys,
    login: { tags?: readonly string[] | undefined; key?: string | undefined; loaded?: Moment } = {},
  ): Awaitable<News> {
    const { tags = [], key, loaded = began } = login;
    const { lost, lostChange } = this;
    if (Date.now() - began.at >= DAY_MS || (lost && cameAfter(lost, began))) return 'revoked';
    const records = allOf([...callerTags(KIND, caller), ...tags.map(tagKey)], (each) => this.store.get(each));
    return andThen(records, (found) => {
      const marks = found.filter((record) => record !== undefined).map(markOf);
      if (marks.some((mark) => cameAfter(revocationOf(mark, key), began))) return 'revoked';
      const isChanged = marks.some((mark) => isChangedSince(mark, loaded));
      return isChanged || (lostChange && cameAfter(lostChange, loaded)) ? 'changed' : undefined;
    });
  }

  /**
   * For a login that may lack its id or its id's tag, as those of an earlier release do: what a call that gave an id
   * alone has done since it began.
   */
  async missed(
    caller: CallerKeys & { readonly authenticatedAt: number },
    key: string,
    loaded: Moment = momentAt(caller.authenticatedAt),
  ): Promise<News> {
    const record = await this.store.get(idTag(BY_ID_ALONE, caller) ?? anyIdKey(caller.source));
    if (!record) return undefined;
    const mark = markOf(record);
    if (revocationOf(mark, key).at > caller.authenticatedAt) return 'revoked';
    return isChangedSince(mark, loaded) ? 'changed' : undefined;
  }

  private async leave(entries: readonly Entry[], ifLost: 'lost' | 'lostChange'): Promise<void> {
    try {
      const serial = await this.advance();
      for (const entry of entries) await this.write(entry, serial);
    } catch (fault) {
      this[ifLost] = thisMoment();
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

  private async write(entry: Entry, serial: number): Promise<void> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const record = await this.store.get(entry.key);
      const mark = entry.next(markOf(record), serial, attempt > 0);
      if (!mark || (await this.put(entry.key, record, mark, entry.lifetimeMs))) return;
    }
    throw new OutageError('SESSION_STORE_UNAVAILABLE', 'The session store refused to record a revocation');
  }

  private put(key: string, old: SessionRecord | undefined, content: object, lifetimeMs: number): Awaitable<boolean> {
    const payload = JSON.stringify(content);
    const expiresAt = Math.max(old?.expiresAt ?? 0, Date.now() + lifetimeMs);
    return putRecord(this.store, old, { key, kind: KIND, payload, expiresAt });
  }
}
