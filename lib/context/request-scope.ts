import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import type { EventBus } from '../base/events/event-bus.js';
import type { SecurityLog } from '../base/security-log.js';
import type { CallerFactory } from '../identity-stores/caller/caller-factory.js';
import type { Caller } from '../identity-stores/caller/caller.js';
import type { OpenIdLogin } from './openid/openid-login.js';

/** What code in any scope may use of its application. */
export interface ScopeApplication {
  readonly log: SecurityLog;
  readonly events: EventBus;
  readonly callers: CallerFactory;
}

/** On whose behalf code is running, and in which application. */
export interface SecurityScope {
  /** Without one, as in a unit test, the scope counts in every application. */
  readonly application: ScopeApplication | undefined;
  readonly caller: Caller | undefined;
  /** Whether `@UseMechanisms` on a service lets the caller pass, as one whom the application itself has named. */
  readonly anyMechanism?: boolean;
  /** What `OpenIdContext` shows in a scope that no mechanism made. */
  readonly openId?: OpenIdLogin | undefined;
  /** Keeps the caller past the end of the response or the connection, until the function that it gives is called. */
  hold?(): () => void;
}

// One for the process, since each instance slows every promise. A scope counts only in its own application.
const storage = new AsyncLocalStorage<SecurityScope>();

export function currentScope(): SecurityScope | undefined {
  return storage.getStore();
}

export function runInScope<T>(scope: SecurityScope, work: () => T): T {
  return storage.getStore() === scope ? work() : storage.run(scope, work);
}

/** Runs a handler, which keeps its caller until it has ended, even if its client leaves. */
export function runHeld<T>(scope: SecurityScope, work: () => T): T {
  const release = scope.hold?.();
  let result: T | undefined;
  try {
    return (result = runInScope(scope, work));
  } finally {
    // Any other thenable, such as a query builder, would do its work again.
    if (release && types.isPromise(result)) result.then(release, release);
    else release?.();
  }
}
