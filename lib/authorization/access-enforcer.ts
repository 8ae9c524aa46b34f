import { type CanActivate, type ExecutionContext, Logger } from '@nestjs/common';
import { SecurityConfigurationError } from '../base/security-error.js';
import { currentScope } from '../context/request-scope.js';
import type { NativeRequest } from '../http/native.js';
import { type ApplicationServices, Exchange } from '../mechanisms/contract/exchange.js';

/** What the guards ask. */
export interface AccessEnforcer {
  /**
   * Gives true, throws a refusal, or never settles because the request has been answered.
   * @param guarded Whether `SecurityGuard` is asking, which makes a handler with no role decorator need a caller.
   */
  enforce(context: ExecutionContext, guarded: boolean): boolean | Promise<boolean>;
}

/** An application that has booted. */
export interface EnforcingApplication extends ApplicationServices {
  readonly enforcer: AccessEnforcer;
}

const enforcers = new WeakMap<ExecutionContext, AccessEnforcer>();

/** Tells the later guards of a call, which in some transports has no scope, whose application it is in. */
export function assignEnforcer(context: ExecutionContext, enforcer: AccessEnforcer): void {
  enforcers.set(context, enforcer);
}

/** Found through the request, so that a guard needs no injection and `new SecurityGuard()` works too. */
export function currentEnforcer(context: ExecutionContext): AccessEnforcer {
  const assigned = enforcers.get(context);
  if (assigned) return assigned;
  // A guard that has waited in a queue may be in no scope, or in another request's.
  const request = context.getType() === 'http' ? context.getArgByIndex<NativeRequest | undefined>(0) : undefined;
  const application = ((request && Exchange.of(request)) ?? currentScope())?.application as
    EnforcingApplication | undefined;
  if (application) return application.enforcer;
  const message = `The protected handler ${context.getClass()?.name}.${context.getHandler()?.name} was refused: the application does not import SecurityModule, or the call did not come over HTTP. Import SecurityModule, and keep protected handlers off transports that it does not support.`;
  new Logger('Security').error(message);
  throw new SecurityConfigurationError(message, { code: 'NO_SECURITY_SCOPE' });
}

/** Comes with each role decorator, so that its handler is not left open where the module's global guard does not run. */
export const roleDecoratorGuard: CanActivate = {
  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    return currentEnforcer(context).enforce(context, false);
  },
};
