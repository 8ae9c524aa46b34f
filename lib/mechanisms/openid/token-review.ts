import { type Awaitable, isPromiseLike } from '../../base/awaitable.js';
import { quote } from '../../base/security-log.js';
import type { OpenSession } from '../../state/sessions/browser-session.js';
import type { MechanismCall } from '../contract/mechanism-call.js';
import type { Parties } from '../contract/mechanism-traits.js';
import { checkRequired } from '../provider/claims-definition.js';
import { TokenRefusal } from '../provider/provider.js';
import { tenantOf } from '../provider/token-issuer.js';
import { constantClient } from './client-parties.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClients } from './provider-clients.js';
import { openTokens, type StoredTokens, storedTokensOf } from './stored-tokens.js';
import { TokenRefresher } from './token-refresher.js';

type Verdict = 'SUCCESS' | 'NOT_DONE' | 'ENDED';

function isDue(time: number | undefined): boolean {
  return time !== undefined && Date.now() >= time;
}

/** Decides on each request what expired tokens mean for their session: a refresh, its end, or nothing (§2.4.4.3). */
export class TokenReview {
  private readonly refresher: TokenRefresher;
  private readonly ignoresExpiry: boolean;
  private readonly ownClient: string | undefined;
  private readonly hasConditions: boolean;
  private readonly vetted = new WeakSet<StoredTokens>();

  constructor(
    private readonly settings: OpenIdSettings,
    private readonly clients: ProviderClients,
    private readonly parties: Parties,
  ) {
    this.refresher = new TokenRefresher(settings, clients);
    const { tokenAutoRefresh, logout, tenants, claimsDefinition } = settings;
    this.ownClient = constantClient(settings);
    this.hasConditions = Array.isArray(tenants) || Object.keys(claimsDefinition.requiredClaims).length > 0;
    this.ignoresExpiry = [tokenAutoRefresh, logout.accessTokenExpiry, logout.identityTokenExpiry].every(
      (option) => option.constant === false,
    );
  }

  review(call: MechanismCall, session: OpenSession): Awaitable<Verdict> {
    const stored = storedTokensOf(session.content.data);
    // Under a wrapper, another mechanism may have started the session.
    if (!stored && !session.caller?.remembered) return 'SUCCESS';
    const party = stored?.client ?? (session.content.data?.party as string | undefined);
    const counts =
      (stored !== undefined && stored.client === this.ownClient) ||
      this.parties.admits(call, { source: session.caller?.source ?? '', party });
    if (!isPromiseLike(counts)) return this.conclude(counts, call, session, stored);
    return counts.then(
      (settled) => this.conclude(settled, call, session, stored),
      (fault: unknown) => call.postponeFault(fault),
    );
  }

  /** Functions in the options, or a wrapper, may have chosen another tenant's client, where the session does not count. */
  private conclude(
    counts: boolean,
    call: MechanismCall,
    session: OpenSession,
    stored: StoredTokens | undefined,
  ): Awaitable<Verdict> {
    if (counts && (!stored || !this.hasConditions || this.meetsConditions(call, stored)))
      return this.checkExpiry(call, session, stored);
    return 'ENDED';
  }

  /** Mechanisms that share a client may still admit different people. */
  private meetsConditions({ exchange }: MechanismCall, stored: StoredTokens): boolean {
    if (this.vetted.has(stored)) return true;
    const claims = openTokens(exchange.application.sealer, stored)?.identityClaims;
    const { claimsDefinition, tenants } = this.settings;
    try {
      if (claims) checkRequired(claimsDefinition, claims);
      if (claims) tenantOf(claims, tenants);
    } catch (error) {
      if (error instanceof TokenRefusal) return false;
      throw error;
    }
    this.vetted.add(stored);
    return true;
  }

  /** A session that a remember-me token started has no tokens. */
  private checkExpiry(call: MechanismCall, session: OpenSession, stored: StoredTokens | undefined): Awaitable<Verdict> {
    if (!stored) return 'SUCCESS';
    const hasExpired = !this.ignoresExpiry && (isDue(stored.accessDueAt) || isDue(stored.identityDueAt));
    if (!hasExpired) return this.clients.known(stored.client) ? 'SUCCESS' : this.meetProvider(call);
    // A mechanism that is asked twice in one request must not go to a failing provider twice.
    return call.exchange
      .note(this, () => this.onExpiry(call, session, stored))
      .then(
        (current) => {
          call.exchange.session.adopt(current);
          return current?.caller ? call.logIn(current.caller) : 'ENDED';
        },
        (fault: unknown) => call.postponeFault(fault),
      );
  }

  /** `OpenIdContext` gives the metadata synchronously, so a node that did not see the login fetches it once. */
  private async meetProvider(call: MechanismCall): Promise<Verdict> {
    const { provider } = await this.clients.for(call);
    await provider.metadata().catch((fault: unknown) => call.exchange.application.log.fault(fault));
    return 'SUCCESS';
  }

  private async onExpiry(
    call: MechanismCall,
    session: OpenSession,
    stored: StoredTokens,
  ): Promise<OpenSession | undefined> {
    const { tokenAutoRefresh, logout } = this.settings;
    const { logins, log } = call.exchange.application;
    if (await tokenAutoRefresh(call)) {
      try {
        return await this.refresher.refresh(call, session, stored);
      } catch (error) {
        if (!(error instanceof TokenRefusal)) throw error;
        log.info(
          `The session of ${quote(session.caller?.name ?? '')} ends, since its tokens could not be refreshed: ${error.message}`,
        );
      }
    } else {
      const endsByAccess = isDue(stored.accessDueAt) && (await logout.accessTokenExpiry(call));
      if (!endsByAccess && !(isDue(stored.identityDueAt) && (await logout.identityTokenExpiry(call)))) return session;
    }
    await logins.end(session, 'tokensExpired');
    return undefined;
  }
}
