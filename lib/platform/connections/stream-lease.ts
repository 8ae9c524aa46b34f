import { NEVER, type Observable, ReplaySubject } from 'rxjs';
import { isClosed } from '../../http/native.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import { thisMoment } from '../../state/sessions/moment.js';
import { Connection, type ConnectionServices } from './connection.js';
import { Lease } from './leases/lease.js';
import { type Recheck, sessionKeyOfCaller } from './leases/recheck.js';

function recheckOf(exchange: Exchange, caller: Caller): Recheck {
  const application = exchange.application as ConnectionServices;
  // The request need not carry this session's cookie: a remember-me token may just have started it.
  const key = sessionKeyOfCaller(exchange);
  if (key !== undefined) return async () => (await application.sessions.read(key))?.caller;
  const found = new Connection(application, exchange.request.raw).recheckOf(caller, exchange.mechanisms);
  return async (known) => {
    const recheck = await found;
    return recheck ? recheck(known) : known;
  };
}

function lease(exchange: Exchange, caller: Caller): Observable<void> {
  const ended = new ReplaySubject<void>(1);
  const began = exchange.attempts.lastCheck?.began ?? thisMoment();
  const tenure = new Lease(exchange.application, caller, began, recheckOf(exchange, caller));
  const { raw } = exchange.response;
  exchange.lifetime.limitTo(tenure);
  tenure.open(() => {
    if (!tenure.covers(caller)) ended.next();
  });
  // Not at once: the stream's teardown is still to run.
  const close = (): void => void setImmediate(() => tenure.close());
  if (isClosed(raw)) close();
  else raw.once('close', close);
  return ended;
}

/** Ties the caller of a long response to the login. Emits when that has ended, or has lost a role. */
export function leaseStream(exchange: Exchange): Observable<void> {
  const { caller } = exchange;
  return caller ? exchange.note(Lease, () => lease(exchange, caller)) : NEVER;
}
