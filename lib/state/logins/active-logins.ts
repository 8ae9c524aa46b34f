import type { EventBus } from '../../base/events/event-bus.js';
import type { SessionEndReason } from '../../base/events/security-event.js';
import { recordKey } from '../../base/ids.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { TokenKeeper } from '../remember-me/token-keeper.js';
import type { CallerName, Who } from '../sessions/record-keys.js';
import type { SessionInfo } from '../sessions/session-registry.js';
import type { Session, SessionRepository } from '../sessions/session-repository.js';
import { waysToFind } from './ways-to-find.js';

function listedId({ record }: Session): string {
  return recordKey('listed', record.key).slice(0, 22);
}

/** Parallel requests with one remember-me cookie each start a session, and are still one browser. */
function browserOf({ content, record }: Session): string {
  return content.series ?? record.key;
}

/** Ends logins as a whole: a session together with the remember-me series that would bring it back. */
export class ActiveLogins {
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
