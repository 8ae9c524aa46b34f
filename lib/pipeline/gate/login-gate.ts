import type { Awaitable } from '../../base/awaitable.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Feature } from '../../mechanisms/contract/feature.js';
import type { MechanismTraits } from '../../mechanisms/contract/mechanism-traits.js';
import type { MessageContext } from '../../mechanisms/contract/message-context.js';
import { type GatedLogin, LoginKeeper, replacesEarlier } from './keep-login.js';
import { keepPair, endPair } from './keep-pair.js';
import { LoginSteps, stepsOf } from './login-steps.js';
import { endWaiting } from './suspensions.js';

/** In this order, since a subscriber may ask who is calling. */
function admit({ call, caller }: GatedLogin): AuthenticationStatus {
  if (!call.isAside) {
    call.exchange.standing.admit(caller);
    call.exchange.standing.date(call.began);
  }
  if (!call.resumesSession && !call.exchange.connection?.isRecheck)
    call.exchange.application.events.emit({ type: 'login', remembered: caller.remembered }, caller);
  return 'SUCCESS';
}

function refuseRevoked({ exchange, isFreshLogin }: MessageContext): AuthenticationStatus {
  exchange.response.discard();
  exchange.reportFailure('the caller was revoked during the login');
  return isFreshLogin ? 'SEND_FAILURE' : 'NOT_DONE';
}

/**
 * What every new login passes, whichever mechanism made it: the features' steps, then the keeper, then the event. A
 * mechanism and its interceptors only ask for a session or a token, so nothing lasts of a login that does not get through.
 */
export class LoginGate {
  /** Absent unless a feature has a step. */
  readonly steps: LoginSteps | undefined;
  private readonly keeper: LoginKeeper;
  private readonly minters: readonly MechanismTraits[];

  constructor(traits: readonly MechanismTraits[], features: readonly Feature[]) {
    this.keeper = new LoginKeeper(traits);
    this.minters = traits.filter((each) => each.mintTokens !== undefined);
    const steps = stepsOf(features);
    this.steps = steps.length > 0 ? new LoginSteps(steps, (login) => this.finish(login)) : undefined;
  }

  /** With SUCCESS, the request has its caller. Without a step, a login that keeps nothing makes no promise. */
  pass(call: MessageContext, caller: Caller): Awaitable<AuthenticationStatus> {
    return this.steps ? this.steps.pass({ call, caller }) : this.finish({ call, caller });
  }

  /** Undoes at logout what the gate has kept. */
  async end(call: MessageContext, caller: Caller | undefined): Promise<void> {
    try {
      await this.keeper.end(call, caller);
    } finally {
      if (this.minters.length > 0) await endPair(call.exchange, this.minters);
      if (this.steps) await endWaiting(call.exchange);
    }
  }

  private finish(login: GatedLogin): Awaitable<AuthenticationStatus> {
    const { call } = login;
    if (!call.issuesTokens && !call.parking && !replacesEarlier(call)) return admit(login);
    const kept = call.issuesTokens ? keepPair(login) : this.keeper.keep(login);
    return kept.then((isKept) => (isKept ? admit(login) : refuseRevoked(call)));
  }
}
