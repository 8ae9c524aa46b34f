import { type Awaitable, isPromiseLike, recover, allOf } from '../../base/awaitable.js';
import { OutageError } from '../../base/security-error.js';
import type { SecurityLog } from '../../base/security-log.js';
import type { CallerCodec } from '../../identity-stores/caller/caller-codec.js';
import type { CallerFactory } from '../../identity-stores/caller/caller-factory.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { OpenSession } from './browser-session.js';
import type { DecodedSession, DecodedSessions } from './decoded-sessions.js';
import { callerTag, callerTags, idTag, type Who } from './record-keys.js';
import { Revocations } from './revocations.js';
import { aliasOf, aliasTarget } from './session-aliases.js';
import { parseSession, type SessionContent, type Attributes } from './session-format.js';
import type { SessionSettings } from './session-options.js';
import type { SessionRecord, SessionStore } from './session-store.js';

export interface Session extends OpenSession {
  readonly content: SessionContent;
  readonly lacksIdTag?: boolean;
}

/** Gives the next content, or `undefined` to leave the session as it is. It may be called more than once. */
type SessionChange = (content: SessionContent) => SessionContent | undefined;
export type SessionPart = 'data' | 'dialog';
export type PartChange = (now: Attributes) => Attributes | undefined;

const MAX_TOUCH_INTERVAL_MS = 60_000;
const MAX_ATTEMPTS = 50;

/** Reads and writes sessions, and keeps their two timeouts. */
export class SessionRepository {
  readonly revocations: Revocations;
  private readonly idleMs: number;
  private readonly absoluteMs: number;

  constructor(
    readonly store: SessionStore,
    private readonly decoded: DecodedSessions,
    settings: SessionSettings,
    private readonly codec: CallerCodec,
    private readonly callers: CallerFactory,
    private readonly log: SecurityLog,
  ) {
    this.revocations = new Revocations(store);
    this.idleMs = Math.ceil(settings.idleTimeoutSeconds * 1000);
    this.absoluteMs = Math.ceil(settings.absoluteTimeoutSeconds * 1000);
  }

  /** Reads a session on behalf of a request, which keeps it from going idle. */
  use(key: string): Awaitable<Session | undefined> {
    const record = this.store.get(key);
    return isPromiseLike(record) ? record.then((found) => this.keepAlive(found)) : this.keepAlive(record);
  }

  async read(key: string): Promise<Session | undefined> {
    return this.open(await this.store.get(key), Date.now());
  }

  async create(key: string, content: SessionContent, moreTags: readonly string[]): Promise<Session> {
    const { caller, createdAt } = content;
    const record: SessionRecord = {
      key,
      kind: content.endsAt === undefined ? (caller ? 'login' : 'anonymous') : 'pair',
      revision: 0,
      touchedAt: createdAt,
      expiresAt: this.expiry(content, createdAt),
      tags: caller ? [...callerTags('session', caller), ...moreTags] : [],
      payload: JSON.stringify(content),
    };
    if (!(await this.store.create(record)))
      throw new OutageError('SESSION_STORE_UNAVAILABLE', 'The session store refused a new session');
    return { record, content, caller: this.callerOf(content) };
  }

  /** Applies the change to the latest content. Gives `undefined` if the session has ended, which it stays. */
  async update(session: Session, change: SessionChange): Promise<Session | undefined> {
    let latest: Session | undefined = session;
    for (let attempt = 0; latest && attempt < MAX_ATTEMPTS; attempt++) {
      const content = change(latest.content);
      if (!content) return latest;
      const { key, revision, expiresAt }: SessionRecord = latest.record;
      const payload = JSON.stringify(content);
      if (await this.store.update(key, revision, { payload, expiresAt })) {
        const record = { ...latest.record, payload, revision: revision + 1 };
        const lacksIdTag = latest.lacksIdTag === true && !content.reload?.loaded;
        return { record, content, caller: this.callerOf(content), lacksIdTag };
      }
      latest = await this.read(key);
    }
    if (latest)
      throw new OutageError('SESSION_STORE_UNAVAILABLE', 'Too many requests are changing one session at once');
    return undefined;
  }

  amend(session: Session, part: SessionPart, change: PartChange): Promise<Session | undefined> {
    return this.update(session, (content) => {
      const changed = change(content[part] ?? {});
      return changed && { ...content, [part]: { ...content[part], ...changed } };
    });
  }

  /** Without a caller, the session keeps the one that it has by then. */
  replaceCaller(
    session: Session,
    caller: Caller | undefined,
    data: Attributes | undefined,
  ): Promise<Session | undefined> {
    const stored = caller && { caller: this.codec.encode(caller) };
    return this.update(session, (content) => ({ ...content, ...stored, data: { ...content.data, ...data } }));
  }

  /** Lets `findByTags` find the session by these tags too. Gives those that its record lacks. */
  async file({ record, content }: Session, tags: readonly string[]): Promise<string[]> {
    const added = tags.filter((tag) => !record.tags.includes(tag));
    for (const tag of added) await this.store.create(aliasOf(record.key, tag, this.latestEnd(content)));
    return added;
  }

  /** Files a session anew after its caller's name has changed, so that revoking the new name finds it. */
  async refile(session: Session, moreTags: readonly string[]): Promise<Session | undefined> {
    const { record, content, caller } = session;
    if (!caller || !(await this.delete(session))) return undefined;
    const filed = { ...record, revision: record.revision + 1, tags: [...callerTags('session', caller), ...moreTags] };
    return (await this.store.create(filed)) ? { record: filed, content, caller } : undefined;
  }

  async delete({ record }: Session): Promise<boolean> {
    this.decoded.delete(record.key);
    return this.store.delete(record.key);
  }

  /** The sessions that have one of the tags, or an alias with it. Oldest first. */
  async findByTags(tags: readonly string[]): Promise<Session[]> {
    const records = (await allOf(tags, (tag) => this.store.find(tag))).flat();
    const now = Date.now();
    const found = await allOf(records, (record) => {
      const target = aliasTarget(record);
      return target === undefined ? this.open(record, now) : this.read(target);
    });
    const byKey = new Map(found.filter((session) => session !== undefined).map((each) => [each.record.key, each]));
    return [...byKey.values()].sort((a, b) => a.content.createdAt - b.content.createdAt);
  }

  /** A session stays filed under a name that its caller has given up, and that may be someone else's by now. */
  async findByCaller(ways: readonly Who[]): Promise<Session[]> {
    const tags = ways.map((who) => callerTag('session', who));
    const isTheirs = ({ caller }: Session): boolean =>
      caller !== undefined && callerTags('session', caller).some((tag) => tags.includes(tag));
    return (await this.findByTags(tags)).filter(isTheirs);
  }

  /** When a session ends, however much it is used. */
  latestEnd({ createdAt, endsAt }: SessionContent): number {
    return endsAt ?? createdAt + this.absoluteMs;
  }

  private keepAlive(record: SessionRecord | undefined): Awaitable<Session | undefined> {
    const now = Date.now();
    return this.touch(this.open(record, now), now);
  }

  private touch(session: Session | undefined, now: number): Awaitable<Session | undefined> {
    if (!session || now - session.record.touchedAt < Math.min(MAX_TOUCH_INTERVAL_MS, this.idleMs / 10)) return session;
    const clock = { touchedAt: now, expiresAt: this.expiry(session.content, now) };
    const touched = { ...session, record: { ...session.record, ...clock } };
    // The session is good whether or not its clock could be moved.
    const written = recover(
      () => this.store.touch(session.record.key, clock),
      (fault) => this.log.fault(fault),
    );
    return isPromiseLike(written) ? written.then(() => touched) : touched;
  }

  private open(record: SessionRecord | undefined, now: number): Session | undefined {
    if (record?.kind !== 'login' && record?.kind !== 'pair' && record?.kind !== 'anonymous') return undefined;
    const decoded = this.decoded.get(record) ?? this.decode(record);
    // The timeouts may have been shortened since the record was written.
    if (!decoded || now >= record.expiresAt || now >= this.expiry(decoded.content, record.touchedAt)) return undefined;
    return { record, content: decoded.content, caller: decoded.caller, lacksIdTag: decoded.lacksIdTag };
  }

  private decode(record: SessionRecord): DecodedSession | undefined {
    const { payload } = record;
    const content = parseSession(payload);
    if (!content) {
      this.log.warnOnce('unreadable session', 'A stored session is damaged or of a later format, and counts as ended.');
      return undefined;
    }
    const caller = this.callerOf(content);
    const tag = caller && !content.reload?.loaded ? idTag('session', caller) : undefined;
    const decoded = { payload, content, caller, lacksIdTag: tag !== undefined && !record.tags.includes(tag) };
    this.decoded.set(record, decoded);
    return decoded;
  }

  private callerOf({ caller }: SessionContent): Caller | undefined {
    return caller && this.callers.create(this.codec.decode(caller));
  }

  private expiry({ createdAt, endsAt }: SessionContent, touchedAt: number): number {
    return endsAt ?? Math.min(touchedAt + this.idleMs, createdAt + this.absoluteMs);
  }
}
