import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Exchange, ScopeChallenge } from './exchange.js';

/** The `WWW-Authenticate` values for refusals that come after a token's mechanism has had its turn (RFC 6750 §3.1). */
export interface TokenChallenges {
  /** By the name of a mechanism that took the request's token after another had. */
  readonly insufficient: Map<string, ScopeChallenge>;
  /** By the name of a mechanism that left the token to the others: for when none of them takes it. */
  readonly unclaimed: Map<string, () => string>;
}

const NOTE = Symbol('token challenges');

export function tokenChallengesOf(exchange: Exchange): TokenChallenges {
  return exchange.note(NOTE, () => ({ insufficient: new Map(), unclaimed: new Map() }));
}

export function noteScopeChallenge(exchange: Exchange, challenge: ScopeChallenge): void {
  if (exchange.scopeChallenge === undefined) exchange.scopeChallenge = challenge;
  else tokenChallengesOf(exchange).insufficient.set(challenge.mechanism, challenge);
}

function carriesCredentials(exchange: Exchange): boolean {
  return exchange.request.getHeader('authorization') !== undefined;
}

/** Adds the challenge to the 403 of a caller who came by a token. */
export function challengeForScope(exchange: Exchange, caller: Caller, wantedScopes: readonly string[]): void {
  const challenge = tokenChallengesOf(exchange).insufficient.get(caller.mechanism) ?? exchange.scopeChallenge;
  if (challenge?.mechanism === caller.mechanism)
    exchange.response.setHeader('WWW-Authenticate', challenge.headerFor(wantedScopes));
}

/** Drafts the challenge if a token that nobody took would otherwise be ignored, or be sent to a login page. */
export function challengeForUnclaimedToken(exchange: Exchange, status: AuthenticationStatus): boolean {
  const { caller, standing, pass, isProtected, mechanisms, response } = exchange;
  if (caller || standing.fault || pass.forwarded || !carriesCredentials(exchange)) return false;
  if (status !== 'NOT_DONE' && !(isProtected && response.leadsElsewhere)) return false;
  const challenges = [...tokenChallengesOf(exchange).unclaimed]
    .filter(([mechanism]) => mechanisms?.includes(mechanism) ?? true)
    .map(([, challenge]) => challenge());
  if (challenges.length === 0) return false;
  response.discard();
  response.setHeader('WWW-Authenticate', [...new Set(challenges)]);
  return true;
}
