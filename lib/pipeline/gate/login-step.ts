import type { Awaitable } from '../../base/awaitable.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Login, MessageContext } from '../../mechanisms/contract/message-context.js';

/** A login on its way through the gate. */
export interface NewLogin {
  /** The call in which a mechanism named the caller, and asked for what should last. */
  readonly call: MessageContext;
  readonly caller: Caller;
  /** The remember-me series that belongs to it. */
  readonly series: string | undefined;
  /** The name of the cookie, once a new remember-me token has been put in one. */
  readonly issuedCookie?: string | undefined;
}

/** A step's no. */
export class LoginRefusal {
  /** @param reason For the audit event. */
  constructor(readonly reason: string) {}
}

/** Gives the login for the next step, with another caller if need be, or refuses it. */
export type LoginStep = (login: NewLogin) => Awaitable<NewLogin | LoginRefusal>;

/** Whom to store for a session or a token. A wrapper may have named another caller since that was asked for. */
export function callerToKeep({ call, caller }: NewLogin, asked: Login): Caller {
  return asked === call.login ? caller : call.toCaller(asked);
}

/** Whether it takes the place of the browser's earlier login, rather than serving one request or message. */
export function replacesEarlier({ call }: NewLogin): boolean {
  return (
    !call.exchange.connection &&
    (call.registration !== undefined || call.remembrance !== undefined || call.isFreshLogin)
  );
}

/** Whom a new session is to hold, if one is to start. */
export function registrationOf({ call, caller }: NewLogin): Login | undefined {
  const { registration, exchange } = call;
  if (!registration || exchange.connection) return undefined;
  // On a link from another site a token serves this request alone, and the browser keeps the session that it has.
  const isVisit = caller.remembered && exchange.request.getHeader('sec-fetch-site') === 'cross-site';
  return isVisit && exchange.session.mayBeWithheld ? undefined : registration;
}
