import * as v from 'valibot';
import { quote } from '../../base/security-log.js';
import { APPLICATION_SOURCE, type Caller } from '../../identity-stores/caller/caller.js';
import { renewReplay } from '../../mechanisms/dialog/saved-request.js';
import { callerToKeep, type GatedLogin, isSame } from './keep-login.js';

/**
 * Whom the steps saw. It is in the `dialog` beside a parked login, and in a session's `data` if a wrapper has had the
 * session keep someone else.
 */
const PASSED_AS = 'passedAs';
const nameSchema = v.object({ name: v.string(), source: v.string() });

/** A wrapper that repeats a name with other groups loses its source. A store without an id may have a namesake. */
function isFor({ name, source }: Pick<Caller, 'name' | 'source'>, { call, caller }: GatedLogin): boolean {
  if (caller.name !== name) return false;
  return caller.source === source || (caller.source === APPLICATION_SOURCE && !call.exchange.attempts.lastValid);
}

/** A session or a parked login stands only for whom the steps saw, whomever a wrapper names or registers on top of it. */
export function isNew(login: GatedLogin): boolean {
  const { call } = login;
  if (!call.resumesSession && !call.wasParked) return true;
  const { exchange, registration, remembrance } = call;
  const { caller: current, content } = call.pair ?? exchange.session.current ?? {};
  const noted = (call.wasParked ? content?.dialog : content?.data)?.[PASSED_AS];
  const passed = noted ?? (call.wasParked ? undefined : current);
  if (!v.is(nameSchema, passed) || !isFor(passed, login)) return true;
  return [registration, remembrance?.login].some(
    (asked) => asked && (noted !== undefined || !isSame(current, call.toCaller(asked))),
  );
}

/** Ties what is about to be kept to the caller who has passed the steps. */
export function notePassed(login: GatedLogin): void {
  const { call, caller, original } = login;
  const { exchange, sessionStart, registration, remembrance, parking } = call;
  const passedAs = { [PASSED_AS]: { name: caller.name, source: caller.source } };
  if (registration) {
    const { dialog = {}, data, tags } = sessionStart ?? {};
    const kept = callerToKeep(login, registration);
    const marks = original ? { replacedCaller: true } : !isFor(kept, login) && passedAs;
    call.sessionStart = { dialog: renewReplay(dialog, kept), data: marks ? { ...data, ...marks } : data, tags };
  }
  if (parking) {
    const dialog = renewReplay(parking.dialog, callerToKeep(login, parking.login));
    call.parking = { ...parking, dialog: { ...dialog, ...passedAs } };
  }
  // A step may trust a remembered caller to have passed it, and a token has no place for a second name.
  if (!remembrance || isFor(callerToKeep(login, remembrance.login), login)) return;
  call.remembrance = undefined;
  exchange.application.log.warnOnce(
    `renamed token ${call.mechanism}`,
    `No remember-me token was issued, since the mechanism ${quote(call.mechanism)} named another caller after asking for one, and the login steps saw only that one. Rename the caller in a login step, or put @RememberMe on the wrapper.`,
  );
}
