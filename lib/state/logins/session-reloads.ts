import type { Awaitable } from '../../base/awaitable.js';
import { randomId } from '../../base/ids.js';
import { OutageError } from '../../base/security-error.js';
import { shared } from '../../base/shared-work.js';
import type { CallerCodec } from '../../identity-stores/caller/caller-codec.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { callerTags } from '../sessions/record-keys.js';
import type { SessionContent } from '../sessions/session-format.js';
import type { Session, SessionRepository } from '../sessions/session-repository.js';
import type { AccountCheck } from './account-check.js';

const MAX_ATTEMPTS = 10;

/** Differs after each change and each reload, so that a reload can tell whether its answer is still the latest. */
function stampOf({ reload }: SessionContent): string {
  return JSON.stringify([reload?.change, reload?.loaded]);
}

/** Keeps the caller of a session or a token pair in step with their account. */
export class SessionReloads {
  private readonly running = new Map<string, Promise<Session | undefined>>();

  constructor(
    private readonly sessions: SessionRepository,
    private readonly accounts: AccountCheck,
    private readonly codec: CallerCodec,
    private readonly end: (session: Session) => Promise<void>,
  ) {}

  /** Has the session reloaded at its next request, which reads the record anyway. */
  async flag(session: Session): Promise<void> {
    const change = randomId(9);
    await this.sessions.update(session, (content) => ({ ...content, reload: { ...content.reload, v: 1, change } }));
  }

  revalidate(session: Session, force: boolean): Awaitable<Session | undefined> {
    const { caller, content } = session;
    if (!caller) return session;
    const loadedAt = content.reload?.loaded?.at ?? Math.min(content.createdAt, caller.authenticatedAt);
    if (force || content.reload?.change !== undefined || this.accounts.isStale(loadedAt)) return this.reload(session);
    return session.lacksIdTag || this.accounts.lacksId(caller) ? this.catchUp(session, caller) : session;
  }

  /** A call that gave an id alone cannot have found this session. */
  private async catchUp(session: Session, caller: Caller): Promise<Session | undefined> {
    const news = await this.sessions.revocations.missed(caller, session.record.key, session.content.reload?.loaded);
    if (news === 'revoked') return this.logOut(session);
    return news === 'changed' ? this.reload(session) : session;
  }

  private reload(session: Session, attempt: number = 1): Promise<Session | undefined> {
    const stamp = stampOf(session.content);
    return shared(this.running, session.record.key + stamp, async () => {
      const latest = await this.rewrite(session.record.key, stamp);
      if (latest?.content.reload?.change === undefined) return latest;
      if (attempt < MAX_ATTEMPTS) return this.reload(latest, attempt + 1);
      throw new OutageError('SESSION_STORE_UNAVAILABLE', 'A caller was changed again during each of their reloads');
    });
  }

  /** Writes nothing if a change or another reload has come between, and gives the session as it then is. */
  private async rewrite(key: string, stamp: string): Promise<Session | undefined> {
    const { sessions } = this;
    const { revocations } = sessions;
    const [session, loaded] = await Promise.all([sessions.read(key), revocations.moment()]);
    if (!session?.caller || stampOf(session.content) !== stamp) return session;
    const caller = await this.accounts.reload(session.caller);
    if (!caller) return this.logOut(session);

    const gainsId = session.lacksIdTag === true || caller.uniqueId !== session.caller.uniqueId;
    const isRefiled = gainsId || caller.name !== session.caller.name;
    if (gainsId && (await revocations.missed(caller, key)) === 'revoked') return this.logOut(session);
    if (isRefiled) await sessions.file(session, callerTags('session', caller));
    // Where the source cannot be asked, its mechanism may be renewing the caller just now.
    const stored = caller === session.caller ? undefined : { caller: this.codec.encode(caller) };
    const written = await sessions.update(session, (content) =>
      stampOf(content) === stamp ? { ...content, ...stored, reload: { v: 1, loaded } } : undefined,
    );
    if (!written || !isRefiled) return written;

    // Whoever searched for the new name or id meanwhile has missed the session.
    const news = await revocations.news(loaded, caller, { key });
    if (news === 'revoked') return this.logOut(written);
    if (news === undefined) return written;
    await this.flag(written);
    return sessions.read(key);
  }

  private async logOut(session: Session): Promise<undefined> {
    await this.end(session);
    return undefined;
  }
}
