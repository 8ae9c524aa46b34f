import { setTimeout as pause } from 'node:timers/promises';
import { recordKey } from '../../base/ids.js';
import { OutageError } from '../../base/security-error.js';
import type { OpenSession } from '../../state/sessions/browser-session.js';
import type { MechanismCall } from '../contract/mechanism-call.js';
import { acceptTokens } from './accept-tokens.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClients } from './provider-clients.js';
import { ClientRefusal } from './provider-failure.js';
import { amendTokens, openTokens, type StoredTokens, storedTokensOf } from './stored-tokens.js';
import { demand } from './token-checks.js';

const POLL_MS = 40;
/** Beyond the provider's own timeouts, for the stores that a refresh also waits on. */
const LOCK_MARGIN_MS = 20_000;

/** Refreshes a session's tokens, one refresh at a time across all nodes, since a refresh token may work only once. */
export class TokenRefresher {
  private readonly running = new Map<string, Promise<OpenSession | undefined>>();

  constructor(
    private readonly settings: OpenIdSettings,
    private readonly clients: ProviderClients,
  ) {}

  /** Gives the session with newer tokens than `stored`, or `undefined` if it has ended. @throws TokenRefusal */
  refresh(
    call: MechanismCall,
    { record: { key } }: OpenSession,
    stored: StoredTokens,
  ): Promise<OpenSession | undefined> {
    const running =
      this.running.get(key) ?? this.underLock(call, key, stored.generation).finally(() => this.running.delete(key));
    this.running.set(key, running);
    return running;
  }

  private async underLock(call: MechanismCall, key: string, generation: number): Promise<OpenSession | undefined> {
    const { sessionStore, logins, log } = call.exchange.application;
    const { timeoutMs } = this.settings;
    const lock = { key: recordKey('refresh lock', key), kind: 'lock', revision: 0, tags: [], payload: '' };
    const deadline = performance.now() + 2 * timeoutMs;
    while (
      !(await sessionStore.create({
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
      const session = await logins.read(key);
      const stored = storedTokensOf(session?.content.data);
      return session && stored?.generation === generation ? await this.exchangeTokens(call, session, stored) : session;
    } finally {
      await Promise.resolve(sessionStore.delete(lock.key)).catch((fault: unknown) => log.fault(fault));
    }
  }

  private async exchangeTokens(
    call: MechanismCall,
    session: OpenSession,
    stored: StoredTokens,
  ): Promise<OpenSession | undefined> {
    const { logins, sealer } = call.exchange.application;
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
        : await logins.amend(session, (data) => amendTokens(sealer, data, generation, { refreshToken }));
    if (!kept) return undefined;

    const accepted = await acceptTokens(call, this.settings, client, response, { previous, generation });
    return logins.renew(kept, {
      caller: call.toCaller({ ...accepted.facts, authenticatedAt: session.caller?.authenticatedAt }),
      began: call.began,
      data: { openid: accepted.stored },
      tag: accepted.sidTag,
    });
  }
}
