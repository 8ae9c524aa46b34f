import type { Awaitable } from '../../base/awaitable.js';
import type { EventBus } from '../../base/events/event-bus.js';
import type { SessionEndReason } from '../../base/events/security-event.js';
import { recordKey } from '../../base/ids.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { TokenKeeper } from '../remember-me/token-keeper.js';
import type { Moment } from '../sessions/moment.js';
import { type CallerName, type Who, callerTags } from '../sessions/record-keys.js';
import { addAlias, findWithAliases } from '../sessions/session-aliases.js';
import { pairKeyOf } from '../sessions/session-id.js';
import type { SessionInfo } from '../sessions/session-registry.js';
import type { Session, SessionRepository, PartChange } from '../sessions/session-repository.js';
import type { StoredLogins } from './stored-logins.js';
import { waysToFind } from './ways-to-find.js';

function listedId({ record }: Session): string {
  return recordKey('listed', record.key).slice(0, 22);
}

/** Parallel requests with one remember-me cookie each start a session, and are still one browser. */
function browserOf({ content, record }: Session): string {
  return content.series ?? record.key;
}

/** Ends logins as a whole: a session together with the remember-me series that would bring it back. */
export class ActiveLogins implements StoredLogins {
  constructor(
    private readonly sessions: SessionRepository,
    readonly tokens: TokenKeeper | undefined,
    private readonly maxPerCaller: number | undefined,
    private readonly events: EventBus,
  ) {}

  async list(who: Who, current: Session | undefined): Promise<SessionInfo[]> {
    return (await this.sessions.findByCaller(waysToFind(who)[0])).map((session) => {
      const { record, content } = session;
      const { name, source, mechanism, remembered } = session.caller as Caller;
      return {
        id: listedId(session),
        name,
        source,
        mechanism,
        remembered,
        createdAt: content.createdAt,
        lastSeenAt: record.touchedAt,
        expiresAt: record.expiresAt,
        address: content.address,
        userAgent: content.userAgent,
        current: record.key === current?.record.key,
      };
    });
  }

  async revoke(who: Who, id: string): Promise<boolean> {
    const session = (await this.sessions.findByCaller(waysToFind(who)[0])).find(
      (candidate) => listedId(candidate) === id,
    );
    if (session) await this.end(session, 'revoked');
    return session !== undefined;
  }

  /** Each step is taken even if a store is down for an earlier one. */
  async revokeAll(who: Who, reason: SessionEndReason = 'revoked'): Promise<number> {
    const all = waysToFind(who);
    const faults: unknown[] = [];
    const note = (fault: unknown): void => void faults.push(fault);
    await this.sessions.revocations.mark(all).catch(note);
    for (const each of all) await this.tokens?.endAllOf(each).catch(note);
    let count = 0;
    for (const each of all) count += await this.deleteAll(await this.sessions.findByCaller(each), reason);
    if (faults.length > 0) throw faults[0];
    return count;
  }

  /** The series goes first, so that it cannot start another session meanwhile. */
  async end(session: Session, reason: SessionEndReason): Promise<void> {
    const { caller, content } = session;
    try {
      if (content.series !== undefined) await this.tokens?.endSeries(content.series);
    } finally {
      await this.deleteAll([session], reason);
      if (caller && content.series !== undefined) await this.endSessionsOfSeries(caller, content.series, reason);
    }
  }

  read(key: string): Promise<Session | undefined> {
    return this.sessions.read(key);
  }

  usePair(id: string): Awaitable<Session | undefined> {
    return this.sessions.use(pairKeyOf(id));
  }

  amend(session: Session, change: PartChange): Promise<Session | undefined> {
    return this.sessions.amend(session, 'data', change);
  }

  async renew(
    session: Session,
    { caller: renewed, began, data, tag }: Parameters<StoredLogins['renew']>[1],
  ): Promise<Session | undefined> {
    const { sessions } = this;
    const before = session.caller as Caller;
    // The mechanism knows only whom it named, and must not undo a login step.
    const caller = session.content.data?.replacedCaller === true ? before : renewed;
    const added = tag === undefined || session.record.tags.includes(tag) ? [] : [tag];
    for (const alias of added) await addAlias(sessions, session, alias);
    const updated = await sessions.replaceCaller(session, caller, data);
    if (!updated) return undefined;
    this.events.emit({ type: 'refresh' }, caller);
    const isRenamed = caller.name !== before.name;
    if (added.length === 0 && !isRenamed) return updated;

    const oldCallerTags = callerTags('session', before);
    const tags = session.record.tags.filter((each) => !oldCallerTags.includes(each));
    const filed = isRenamed ? await sessions.refile(updated, tags) : updated;
    // A logout or a revocation meanwhile may have looked for the session before it could be found.
    const isRevoked = async (): Promise<boolean> =>
      (await sessions.revocations.since(began, caller, [...tags, ...added])) ||
      (isRenamed && (await this.revokedSince(began, before)));
    if (!filed || !(await isRevoked())) return filed;
    await this.end(filed, 'providerLogout');
    return undefined;
  }

  async endTagged(tags: readonly string[], reason: SessionEndReason): Promise<void> {
    try {
      // First, for a login or a renewal that is under way, which the search below may miss.
      await this.sessions.revocations.markTags(tags);
    } finally {
      for (const tag of tags)
        for (const session of await findWithAliases(this.sessions, tag)) await this.end(session, reason);
    }
  }

  revokedSince(began: Moment, caller: Caller): Awaitable<boolean> {
    return this.sessions.revocations.since(began, caller);
  }

  async endSessionsOfSeries(owner: CallerName, series: string, reason: SessionEndReason = 'revoked'): Promise<void> {
    await this.deleteAll(
      (await this.sessions.findByCaller(owner)).filter(({ content }) => content.series === series),
      reason,
    );
  }

  /** Ends the caller's oldest logins, to leave `maxPerCaller` of them with the new one. */
  async makeRoomFor(newest: Session): Promise<void> {
    if (this.maxPerCaller === undefined || !newest.caller) return;
    const all = await this.sessions.findByCaller(newest.caller);
    const { createdAt } = newest.content;
    const others = all.filter(({ record }) => record.key !== newest.record.key);
    const byAge = [
      ...others.filter(({ content }) => content.createdAt <= createdAt),
      newest,
      ...others.filter(({ content }) => content.createdAt > createdAt),
    ];
    const kept = new Set([...new Set(byAge.toReversed().map(browserOf))].slice(0, this.maxPerCaller));
    for (const session of byAge) if (!kept.has(browserOf(session))) await this.end(session, 'evicted');
  }

  private async deleteAll(sessions: readonly Session[], reason: SessionEndReason): Promise<number> {
    let count = 0;
    for (const session of sessions) {
      if (!(await this.sessions.delete(session))) continue;
      count++;
      if (session.caller) this.events.emit({ type: 'sessionEnd', reason }, session.caller);
    }
    return count;
  }
}
