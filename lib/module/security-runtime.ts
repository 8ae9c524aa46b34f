import { Injectable } from '@nestjs/common';
import type { Awaitable } from '../base/awaitable.js';
import { EventBus } from '../base/events/event-bus.js';
import type { SecurityEventFacts } from '../base/events/security-event.js';
import { SecurityConfigurationError } from '../base/security-error.js';
import { SecurityLog } from '../base/security-log.js';
import { currentScope, type SecurityScope } from '../context/request-scope.js';
import type { CallerFactory } from '../identity-stores/caller/caller-factory.js';
import { Exchange } from '../mechanisms/contract/exchange.js';
import type { ComponentLists } from './resolve-components.js';
import type { SecurityApplication } from './security-application.js';

function factsOf(scope: SecurityScope | undefined): Partial<SecurityEventFacts> {
  const { name, source, mechanism } = scope?.caller ?? {};
  if (!(scope instanceof Exchange)) return { name, source, mechanism };
  const { method, path } = scope.request;
  return {
    name: name ?? scope.attempts.name,
    source,
    mechanism: mechanism ?? scope.attempts.mechanism,
    address: scope.clientAddress,
    method,
    path,
  };
}

export function tooEarly(): never {
  throw new SecurityConfigurationError(
    'SecurityModule has not started yet. Use its providers in onModuleInit or later, not in a constructor.',
    { code: 'NOT_STARTED' },
  );
}

/**
 * What the injectables stand on. It has no dependencies and is filled in at boot, so that a provider which the
 * module's options depend on may inject them without closing a cycle.
 */
@Injectable()
export class SecurityRuntime {
  readonly lists: ComponentLists = {};
  readonly log = new SecurityLog();
  readonly events = new EventBus(this.log, () => factsOf(this.scope));
  application: SecurityApplication | undefined;
  boot: () => Promise<SecurityApplication> = tooEarly;
  /** Maps groups to roles before the boot too. */
  earlyCallers: () => CallerFactory = tooEarly;

  get started(): SecurityApplication {
    return this.application ?? tooEarly();
  }

  /** Boots if need be: a testing module may be used without `init()`. */
  whenStarted(): Awaitable<SecurityApplication> {
    return this.application ?? this.boot();
  }

  /** The current scope, if it is this application's. */
  get scope(): SecurityScope | undefined {
    const scope = currentScope();
    return (scope?.application ?? this.application) === this.application ? scope : undefined;
  }
}
