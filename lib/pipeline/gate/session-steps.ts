import { andThen } from '../../base/awaitable.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Session } from '../../state/sessions/session-repository.js';
import {
  callerToKeep,
  LoginRefusal,
  type LoginStep,
  type NewLogin,
  registrationOf,
  replacesEarlier,
} from './login-step.js';

const REVOKED = new LoginRefusal('the caller was revoked during the login');

/** To be asked once all is stored: whoever revoked the caller, or ended their series, before that has missed it. */
async function undoIfRevoked({ call, series }: NewLogin, caller: Caller, session?: Session): Promise<boolean> {
  const { logins, sessions } = call.exchange.application;
  const isRevoked =
    (await sessions.revocations.since(call.began, caller, call.sessionStart?.tags)) ||
    (caller.remembered && series !== undefined && !(await logins.tokens?.isLive(series)));
  if (isRevoked && session) await logins.end(session, 'revoked');
  else if (isRevoked && series !== undefined) await logins.tokens?.endSeries(series);
  return isRevoked;
}

/** Keeps a login that has no session until the request that it returns to. */
export const parkUntilRedirect: LoginStep = (login) => {
  const { parking } = login.call;
  return parking ? andThen(parking.park(callerToKeep(login, parking.login)), () => login) : login;
};

/**
 * Starts the session, makes room for it under `maxPerCaller`, and undoes whatever was kept if the caller has been revoked
 * meanwhile. These are one step, since the browser must not learn the session's id unless all of them succeed.
 * @param notesOwner Whether a request may be replayed after a login, so that it matters who was here before.
 */
export function startSession(notesOwner: boolean): LoginStep {
  async function start(login: NewLogin, caller: Caller): Promise<NewLogin | LoginRefusal> {
    const { session, application } = login.call.exchange;
    let isRevoked = false;
    await session.begin({ ...login.call.sessionStart, caller, series: login.series }, async (stored) => {
      isRevoked = await undoIfRevoked(login, caller, stored);
      if (!isRevoked) await application.logins.makeRoomFor(stored);
    });
    if (!isRevoked) return login;
    if (notesOwner) session.noteOwner(caller, false);
    session.forget();
    return REVOKED;
  }
  return (login) => {
    const registration = registrationOf(login);
    if (registration) return start(login, callerToKeep(login, registration));
    if (login.issuedCookie === undefined) return login;
    return undoIfRevoked(login, login.caller).then((isRevoked) => (isRevoked ? REVOKED : login));
  };
}

/** A session cookie names its owner. A login that has none, or outlives it, needs the owner cookie for that. */
export const noteOwner: LoginStep = (login) => {
  if (!replacesEarlier(login)) return login;
  const { exchange } = login.call;
  if (login.series !== undefined) exchange.session.noteOwner(login.caller, true);
  else if (!registrationOf(login) && !exchange.caller) exchange.session.noteOwner(login.caller);
  return login;
};
