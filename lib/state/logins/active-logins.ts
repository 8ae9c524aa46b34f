import { type Awaitable, andThen } from '../../base/awaitable.js';
import type { EventBus } from '../../base/events/event-bus.js';
import type { SessionEndReason } from '../../base/events/security-event.js';
import { recordKey } from '../../base/ids.js';
import { inTurn } from '../../base/in-turn.js';
import type { CallerCodec } from '../../identity-stores/caller/caller-codec.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { TokenKeeper } from '../remember-me/token-keeper.js';
import type { Moment } from '../sessions/moment.js';
import { type CallerName, type Who, callerTags, type Ways, type CallerKeys } from '../sessions/record-keys.js';
import { pairKeyOf } from '../sessions/session-id.js';
import type { SessionInfo } from '../sessions/session-registry.js';
import type { Session, SessionRepository, PartChange } from '../sessions/session-repository.js';
import type { AccountCheck } from './account-check.js';
import { SessionReloads } from './session-reloads.js';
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
  private readonly reloads: SessionReloads;

  constructor(
    private readonly sessions: SessionRepository,
    readonly tokens: TokenKeeper | undefined,
    readonly accounts: AccountCheck,
    codec: CallerCodec,
    private readonly maxPerCaller: number | undefined,
    private readonly events: EventBus,
  ) {
    this.reloads = new SessionReloads(sessions, accounts, codec, (session) => this.end(session, 'revoked'));
  }

  async list(who: Who, current: Session | undefined): Promise<SessionInfo[]> {
    return (await this.ownSessions(who)).map((session) => {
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
    const session = (await this.ownSessions(who)).find((candidate) => listedId(candidate) === id);
    if (session) await this.end(session, 'revoked');
    return session !== undefined;
  }

  /**
   * Each step is taken even if a store is down for an earlier one.
   * @param spared The keys of the session and the remember-me series that stay.
   */
  async revokeAll(ways: Ways, reason: SessionEndReason = 'revoked', spared: readonly string[] = []): Promise<number> {
    let count = 0;
    await inTurn([
      () => this.sessions.revocations.mark(ways, spared),
      ...ways.map((who) => () => this.tokens?.endAllOf(who, spared)),
      async () => {
        const found = await this.sessions.findByCaller(ways);
        count = await this.deleteAll(
          found.filter(({ record }) => !spared.includes(record.key)),
          reason,
        );
      },
    ]);
    return count;
  }

  /** Has every login of the caller reloaded at its next request. */
  changed(ways: Ways): Promise<void> {
    const mark = (): Promise<void> => this.sessions.revocations.markChanged(ways, this.tokens?.filesLate === true);
    return inTurn([mark, () => this.flag(ways, mark)]);
  }

  /**
   * Flags the stored logins of a caller who has changed.
   * @param onSeries Runs between the series and the sessions. A request that has read a series before its flag may
   * store a session after the search, and must then find a mark that is newer than itself.
   */
  flag(ways: Ways, onSeries?: () => Promise<void>): Promise<void> {
    let series = 0;
    return inTurn([
      ...ways.map((who) => async () => (series += (await this.tokens?.flagAllOf(who)) ?? 0)),
      () => series > 0 && onSeries?.(),
      async () => inTurn((await this.sessions.findByCaller(ways)).map((session) => () => this.reloads.flag(session))),
    ]);
  }

  /** Adds the id to a name that came alone, since logins from before a change of name are filed under the old one. */
  async withIds(ways: Ways): Promise<Ways> {
    const [who] = ways;
    if (ways.length > 1 || !('name' in who) || !this.accounts.hasIds) return ways;
    // The store that is down here is down for the next step too, which reports it.
    const found = await this.sessions.findByCaller(ways).catch((): Session[] => []);
    const known = found.flatMap(({ caller }) => waysToFind(caller as Caller).slice(1));
    const ids = known.length > 0 ? known : await this.accounts.idsOf(who);
    return [who, ...new Map(ids.map((id) => [JSON.stringify(id), id])).values()];
  }

  revalidate(session: Session, options?: { readonly force?: boolean }): Awaitable<Session | undefined> {
    return this.reloads.revalidate(session, options?.force === true);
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

  report({ caller }: Session, type: 'refresh' | 'tokenTheft'): void {
    this.events.emit({ type }, caller);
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
    // The mechanism knows only whom it named, and must not undo a login step or a reload of that step's caller.
    const isReplaced = session.content.data?.replacedCaller === true;
    const caller = isReplaced ? before : renewed;
    const added = await sessions.file(session, tag === undefined ? [] : [tag]);
    const updated = await sessions.replaceCaller(session, isReplaced ? undefined : caller, data);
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
      for (const session of await this.sessions.findByTags(tags)) await this.end(session, reason);
    }
  }

  revokedSince(began: Moment, caller: Caller): Awaitable<boolean> {
    return this.sessions.revocations.since(began, caller);
  }

  changedSince(began: Moment, caller: CallerKeys): Awaitable<boolean> {
    return andThen(this.sessions.revocations.news(began, caller), (news) => news !== undefined);
  }

  async endSessionsOfSeries(owner: CallerName, series: string, reason: SessionEndReason = 'revoked'): Promise<void> {
    await this.deleteAll(
      (await this.sessions.findByCaller(waysToFind(owner))).filter(({ content }) => content.series === series),
      reason,
    );
  }

  /** Ends the caller's oldest logins, to leave `maxPerCaller` of them with the new one. */
  async makeRoomFor(newest: Session): Promise<void> {
    if (this.maxPerCaller === undefined || !newest.caller) return;
    const all = await this.ownSessions(newest.caller);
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

  /** Not those of an earlier holder of the name, whom another id shows to be someone else. */
  private async ownSessions(who: Who): Promise<Session[]> {
    const ways = waysToFind(who);
    const id = ways.find((way) => 'uniqueId' in way)?.uniqueId.toString();
    const found = await this.sessions.findByCaller(ways);
    return id === undefined ? found : found.filter(({ caller }) => (caller?.uniqueId ?? id) === id);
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
