import { HttpException } from '@nestjs/common';
import { type Access, admits, needsCaller, needsNewSearch, wantedScopes } from '../authorization/access.js';
import { type Awaitable, andThen, isPromiseLike } from '../base/awaitable.js';
import type { AuthenticationStatus } from '../context/authentication-status.js';
import type { Caller } from '../identity-stores/caller/caller.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';
import { challengeForScope, challengeForUnclaimedToken } from '../mechanisms/contract/token-challenges.js';
import type { Authenticator } from './authenticator.js';
import { warnOfClosedPage } from './closed-page-warning.js';
import { faultRefusal, httpError, mechanismRefusal, type Refusal } from './refusal.js';

function reportDenial({ application, response }: Exchange, refusal: Refusal | undefined): Refusal | undefined {
  const status = refusal instanceof HttpException ? refusal.getStatus() : refusal && response.status;
  if (status === 401 || status === 403) application.events.emit({ type: 'denial', status });
  return refusal;
}

function explainMissingRoles(exchange: Exchange, { requirements }: Access, caller: Caller): void {
  const roles = requirements.flat().flatMap((grant) => grant.roles);
  for (const traits of exchange.application.traitsOf(caller.mechanism))
    traits.explainMissingRoles?.(exchange, caller, roles);
}

/** The one decision that every stage of a request asks for: may it go on? */
export class AccessJudge {
  constructor(private readonly authenticator: Authenticator) {}

  /** Gives `undefined` to let the request go on. It never throws: a fault is a refusal. */
  decide(exchange: Exchange, access: Access): Awaitable<Refusal | undefined> {
    const decision = this.judge(exchange, access);
    return decision !== undefined && exchange.application.events.isObserved
      ? andThen(decision, (refusal) => reportDenial(exchange, refusal))
      : decision;
  }

  /** Ahead of any decision: only the mechanisms that the URL's constraints accept are to be asked. */
  narrow(exchange: Exchange, { mechanisms }: Access): void {
    exchange.demand(mechanisms, exchange.isProtected);
  }

  private judge(exchange: Exchange, access: Access): Awaitable<Refusal | undefined> {
    if (access.denied) return httpError(403);
    try {
      const status = this.identify(exchange, access);
      if (!isPromiseLike(status)) return this.authorize(exchange, access, status);
      return status
        .then((settled) => this.authorize(exchange, access, settled))
        .then(undefined, (error: unknown) => faultRefusal(exchange, error));
    } catch (error) {
      return faultRefusal(exchange, error);
    }
  }

  private identify(exchange: Exchange, access: Access): Awaitable<AuthenticationStatus> {
    const { isProtected: wasProtected, mechanisms: asked } = exchange;
    exchange.demand(access.mechanisms, needsCaller(access));
    if (needsNewSearch(access, asked, exchange)) exchange.standing.reopen();
    if (exchange.pass.forwarded) return 'NOT_DONE';
    if (!exchange.standing.isAsked) return this.authenticator.validate(exchange);
    return exchange.isProtected && !wasProtected && !exchange.caller
      ? this.authenticator.challenge(exchange)
      : 'NOT_DONE';
  }

  private authorize(exchange: Exchange, access: Access, status: AuthenticationStatus): Refusal | undefined {
    if (exchange.pass.openPath !== undefined) warnOfClosedPage(exchange);
    if (challengeForUnclaimedToken(exchange, status)) return httpError(401);
    if (status === 'SEND_CONTINUE' || status === 'SEND_FAILURE')
      return mechanismRefusal(exchange, status === 'SEND_FAILURE');
    const { caller, response } = exchange;
    if (!admits(access, caller)) {
      if (!caller) return exchange.standing.fault ? faultRefusal(exchange, exchange.standing.fault) : httpError(401);
      challengeForScope(exchange, caller, wantedScopes(access, caller));
      if (caller.groups.length === 0) explainMissingRoles(exchange, access, caller);
      return httpError(403);
    }
    response.flushHeaders();
    response.discard();
    return undefined;
  }
}
