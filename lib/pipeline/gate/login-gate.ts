import type { Awaitable } from '../../base/awaitable.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { MechanismTraits } from '../../mechanisms/contract/mechanism-traits.js';
import type { MessageContext } from '../../mechanisms/contract/message-context.js';
import { type GatedLogin, LoginKeeper, replacesEarlier } from './keep-login.js';

/** In this order, since a subscriber may ask who is calling. */
function admit({ call, caller }: GatedLogin): true {
  call.exchange.standing.admit(caller);
  if (!call.resumesSession && !call.exchange.connection?.isRecheck)
    call.exchange.application.events.emit({ type: 'login', remembered: caller.remembered }, caller);
  return true;
}

/**
 * What every new login passes, whichever mechanism made it. A mechanism and its interceptors only ask for a session or a
 * token, so nothing lasts of a login that a wrapper refuses.
 */
export class LoginGate {
  private readonly keeper: LoginKeeper;

  constructor(traits: readonly MechanismTraits[]) {
    this.keeper = new LoginKeeper(traits);
  }

  /** Gives the request its caller, unless they have been revoked. A login that keeps nothing makes no promise. */
  pass(call: MessageContext, caller: Caller): Awaitable<boolean> {
    const login = { call, caller };
    if (!call.parking && !replacesEarlier(call)) return admit(login);
    return this.keeper.keep(login).then((isKept) => isKept && admit(login));
  }

  /** Undoes at logout what the gate has kept. */
  end(call: MessageContext, caller: Caller | undefined): Promise<void> {
    return this.keeper.end(call, caller);
  }
}
