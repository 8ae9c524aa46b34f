import { setTimeout as pause } from 'node:timers/promises';
import { recordKey } from '../../base/ids.js';
import { OutageError } from '../../base/security-error.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { callerTags } from '../../state/sessions/record-keys.js';
import type { Session } from '../../state/sessions/session-repository.js';
import type { MessageContext } from '../contract/message-context.js';
import { acceptTokens } from './accept-tokens.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClients } from './provider-clients.js';
import { ClientRefusal } from './provider-failure.js';
import { addAlias } from './session-aliases.js';
import { amendTokens, openTokens, type StoredTokens, storedTokensOf } from './stored-tokens.js';
import { demand } from './token-checks.js';

const POLL_MS = 40;
/** Beyond the provider's own timeouts, for the stores that a refresh also waits on. */
const LOCK_MARGIN_MS = 20_000;

/** Refreshes a session's tokens, one refresh at a time across all nodes, since a refresh token may work only once. */
export class TokenRefresher {
  private readonly running = new Map<string, Promise<Session | undefined>>();

  constructor(
    private readonly settings: OpenIdSettings,
    private readonly clients: ProviderClients,
  ) {}

  /** Gives the session with newer tokens than `stored`, or `undefined` if it has ended. @throws TokenRefusal */
  refresh(call: MessageContext, { record: { key } }: Session, stored: StoredTokens): Promise<Session | undefined> {
    const running =
      this.running.get(key) ?? this.underLock(call, key, stored.generation).finally(() => this.running.delete(key));
    this.running.set(key, running);
    return running;
  }

  private async underLock(call: MessageContext, key: string, generation: number): Promise<Session | undefined> {
    const { sessions, log } = call.exchange.application;
    const { timeoutMs } = this.settings;
    const lock = { key: recordKey('refresh lock', key), kind: 'lock', revision: 0, tags: [], payload: '' };
    const deadline = performance.now() + 2 * timeoutMs;
    while (
      !(await sessions.store.create({
        ...lock,
        touchedAt: Date.now(),
        expiresAt: Date.now() + 4 * timeoutMs + LOCK_MARGIN_MS,
      }))
    ) {
      if (performance.now() > deadline)
        throw new OutageError('PROVIDER_UNAVAILABLE', "Another node's token refresh has not finished in time");
      await pause(POLL_MS);
    }
    try {
      const session = await sessions.read(key);
      const stored = storedTokensOf(session?.content);
      return session && stored?.generation === generation ? await this.exchangeTokens(call, session, stored) : session;
    } finally {
      await Promise.resolve(sessions.store.delete(lock.key)).catch((fault: unknown) => log.fault(fault));
    }
  }

  private async exchangeTokens(
    call: MessageContext,
    session: Session,
    stored: StoredTokens,
  ): Promise<Session | undefined> {
    const { sessions, sealer, codec } = call.exchange.application;
    const { generation } = stored;
    const previous = openTokens(sealer, stored);
    demand(previous?.refreshToken !== undefined, 'there is no refresh token');
    const client = await this.clients.for(call);
    demand(client.id === stored.client, 'the options now name another provider or client');
    const response = await client
      .grant('refresh_token', { refresh_token: previous.refreshToken })
      .catch((error: unknown) => {
        // An expired client secret is the application's fault, and must not log everyone out.
        throw error instanceof ClientRefusal
          ? new OutageError('PROVIDER_UNAVAILABLE', `A refresh failed: ${error.message}`)
          : error;
      });

    // The old refresh token is spent, so the new one is kept before anything else can meet an outage.
    const { refreshToken = previous.refreshToken } = response;
    const kept =
      refreshToken === previous.refreshToken
        ? session
        : await sessions.update(session, (content) => amendTokens(sealer, content, generation, { refreshToken }));
    if (!kept) return undefined;

    const accepted = await acceptTokens(call, this.settings, client, response, { previous, generation });
    const before = session.caller as Caller;
    const caller = codec.encode(call.toCaller({ ...accepted.facts, authenticatedAt: before.authenticatedAt }));
    const { sidTag } = accepted;
    const hasNewSid = sidTag !== undefined && !kept.record.tags.includes(sidTag);
    if (hasNewSid) await addAlias(sessions, kept, sidTag);
    const updated = await sessions.update(kept, (content) => ({
      ...content,
      caller,
      data: { ...content.data, openid: accepted.stored },
    }));
    if (!updated) return undefined;
    call.exchange.application.events.emit({ type: 'refresh' }, caller);
    if (!hasNewSid && caller.name === before.name) return updated;

    const oldCallerTags = callerTags('session', before);
    const tags = kept.record.tags.filter((tag) => !oldCallerTags.includes(tag));
    const filed = caller.name === before.name ? updated : await sessions.refile(updated, tags);
    // A logout or a revocation during the refresh may have looked for the session before it could be found.
    const { revocations } = sessions;
    const isRevoked = async (): Promise<boolean> =>
      (await revocations.since(call.began, caller, [...tags, ...accepted.tags])) ||
      (caller.name !== before.name && (await revocations.since(call.began, before)));
    if (!filed || !(await isRevoked())) return filed;
    await call.exchange.application.logins.end(filed, 'providerLogout');
    return undefined;
  }
}
