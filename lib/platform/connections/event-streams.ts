import type { NestInterceptor, Type } from '@nestjs/common';
import { INTERCEPTORS_METADATA, SSE_METADATA } from '@nestjs/common/constants.js';
import { DiscoveryService, type ModulesContainer } from '@nestjs/core';
import { NEVER, type Observable, ReplaySubject, takeUntil } from 'rxjs';
import { isClosed, type NativeRequest } from '../../http/native.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { Exchange } from '../../mechanisms/contract/exchange.js';
import { thisMoment } from '../../state/sessions/moment.js';
import { methodsMarked } from '../nest/handlers.js';
import { interceptorsOf } from '../nest/interceptors.js';
import { bindToScope } from './bind-to-scope.js';
import { Connection, type ConnectionServices } from './connection.js';
import { Lease } from './leases/lease.js';
import { type Recheck, sessionKeyOfCaller, storedLogin } from './leases/recheck.js';

function recheckOf(exchange: Exchange, caller: Caller, key: string | undefined): Recheck {
  const application = exchange.application as ConnectionServices;
  // The request need not carry this session's cookie: a remember-me token may just have started it.
  const isOfPair = key !== undefined && key === exchange.pair?.record.key;
  if (key !== undefined && !isOfPair) return async () => (await storedLogin(application, key))?.caller;
  const found = new Connection(application, exchange.request.raw).recheckOf(caller, exchange.mechanisms);
  // A pair outlasts its access token, of which only the mechanism knows.
  return async (known, hasChanged) => {
    const stored = isOfPair ? (await storedLogin(application, key))?.caller : undefined;
    const named = isOfPair && !stored ? undefined : await (await found)(known, hasChanged);
    return named && (stored ?? named);
  };
}

function lease(exchange: Exchange, caller: Caller): Observable<void> {
  const ended = new ReplaySubject<void>(1);
  const began = exchange.attempts.lastCheck?.began ?? thisMoment();
  const key = sessionKeyOfCaller(exchange);
  const tenure = new Lease(exchange.application, caller, began, recheckOf(exchange, caller, key), key);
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
function leaseStream(exchange: Exchange): Observable<void> {
  const { caller } = exchange;
  return caller ? exchange.note(Lease, () => lease(exchange, caller)) : NEVER;
}

const ownScope: NestInterceptor = {
  intercept(context, next) {
    const exchange = Exchange.of(context.getArgByIndex<NativeRequest>(0));
    return exchange ? bindToScope(next.handle().pipe(takeUntil(leaseStream(exchange))), exchange) : next.handle();
  },
};

function addOwnScope(handler: object): void {
  const interceptors = interceptorsOf(handler);
  if (!interceptors.includes(ownScope))
    Reflect.defineMetadata(INTERCEPTORS_METADATA, [...interceptors, ownScope], handler);
}

/**
 * Gives each `@Sse()` route, and no other, an innermost interceptor that keeps its stream in its request's scope, and
 * ends it with its login.
 */
export function bindEventStreams(modules: ModulesContainer): void {
  for (const { metatype, instance } of new DiscoveryService(modules).getControllers()) {
    for (const { key, method } of methodsMarked(metatype as Type, SSE_METADATA)) {
      addOwnScope(method);
      // Under Nest's `instrument`, the instance gives a wrapper with a copy of the method's metadata.
      addOwnScope((instance as Record<string, object> | undefined)?.[key] ?? method);
    }
  }
}
