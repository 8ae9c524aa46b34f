import { type Awaitable, isPromiseLike } from '../../base/awaitable.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { MechanismTraits } from '../../mechanisms/contract/mechanism-traits.js';
import type { MessageContext } from '../../mechanisms/contract/message-context.js';
import { LoginRefusal, type LoginStep, type NewLogin, replacesEarlier } from './login-step.js';
import { noteOwner, parkUntilRedirect, startSession } from './session-steps.js';
import { endEarlierTokens, issueToken } from './token-steps.js';

/** In this order, since a subscriber may ask who is calling. */
const admitAndReport: LoginStep = (login) => {
  const { call, caller } = login;
  call.exchange.standing.admit(caller);
  if (!call.resumesSession && !call.exchange.connection?.isRecheck)
    call.exchange.application.events.emit({ type: 'login', remembered: caller.remembered }, caller);
  return login;
};

/** After a fault too, since nothing has shown that the new token escaped no revocation. */
function withdrawCookie({ call, issuedCookie }: NewLogin): void {
  if (issuedCookie !== undefined) call.exchange.response.clearCookie(issuedCookie);
}

/**
 * The steps that every new login passes, whichever mechanism made it. A mechanism and its interceptors only ask for a
 * session or a token, so nothing lasts of a login that a wrapper or a step refuses.
 */
export class LoginGate {
  private readonly steps: readonly LoginStep[];

  constructor(traits: readonly MechanismTraits[]) {
    const notesOwner = traits.some((each) => each.savesRequests);
    this.steps = [
      parkUntilRedirect,
      endEarlierTokens(traits),
      issueToken,
      startSession(notesOwner),
      ...(notesOwner ? [noteOwner] : []),
      admitAndReport,
    ];
  }

  /** Gives the request its caller, unless a step refuses. A login that asks for nothing to be kept makes no promise. */
  pass(call: MessageContext, caller: Caller): Awaitable<LoginRefusal | undefined> {
    const login = { call, caller, series: call.series };
    if (!call.resumesSession || call.parking || replacesEarlier(login)) return this.from(0, login);
    call.exchange.standing.admit(caller);
    return undefined;
  }

  private from(index: number, login: NewLogin): Awaitable<LoginRefusal | undefined> {
    const step = this.steps[index];
    if (!step) return undefined;
    const outcome = step(login);
    if (!isPromiseLike(outcome)) return this.after(index, login, outcome);
    return outcome.then(
      (settled) => this.after(index, login, settled),
      (fault: unknown) => {
        withdrawCookie(login);
        throw fault;
      },
    );
  }

  private after(index: number, login: NewLogin, outcome: NewLogin | LoginRefusal): Awaitable<LoginRefusal | undefined> {
    if (!(outcome instanceof LoginRefusal)) return this.from(index + 1, outcome);
    withdrawCookie(login);
    return outcome;
  }
}
