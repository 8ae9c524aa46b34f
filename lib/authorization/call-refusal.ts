import { ForbiddenException, UnauthorizedException } from '@nestjs/common';
import { SecurityLog } from '../base/security-log.js';
import { currentScope, type SecurityScope } from '../context/request-scope.js';
import { type ApplicationServices, Exchange } from '../mechanisms/contract/exchange.js';
import { type Access, admits, behindResource, recognizes } from './access.js';
import { nameOf } from './places.js';

const applications = new WeakMap<object, ApplicationServices>();
/** Says the same on the instance, since Nest's `instrument` keeps a proxy of it, and its methods see either. */
const OWNER = Symbol('application');
/** For an instance that no application has claimed. */
const processLog = new SecurityLog();

/** From here on, a caller of another application is nobody to this provider. */
export function claimProvider(instance: object, application: ApplicationServices): void {
  applications.set(instance, application);
  Reflect.defineProperty(instance, OWNER, { value: application, configurable: true });
}

/** Whether a client is still waiting, so that a missing caller is the client's to mend. */
function isAnswering(scope: SecurityScope | undefined): boolean {
  return scope instanceof Exchange ? !scope.response.raw.writableEnded : scope !== undefined;
}

/** What a call of a provider's method is refused with, if it is. */
export function refusalOfCall(
  declared: Access,
  instance: unknown,
  target: object,
  key: string | symbol,
): Error | undefined {
  const current = currentScope();
  const owner =
    applications.get(instance as object) ?? (instance as { [OWNER]?: ApplicationServices } | undefined)?.[OWNER];
  const scope = owner && current?.application && current.application !== owner ? undefined : current;
  const access = declared.mechanisms && scope?.anyMechanism ? { ...declared, mechanisms: undefined } : declared;
  const caller = scope?.caller;
  const inner = behindResource(access, caller);
  if (admits(inner, caller)) return undefined;

  const application = owner ?? scope?.application;
  const isForbidden = access.denied || (caller !== undefined && recognizes(inner, caller));
  application?.events.emit({ type: 'denial', status: isForbidden ? 403 : 401 });
  // GraphQL shows an error's `extensions` to the client.
  if (isForbidden) return Object.assign(new ForbiddenException(), { extensions: { code: 'FORBIDDEN' } });
  if (!caller && !isAnswering(scope)) {
    const method = nameOf(target, key);
    (application?.log ?? processLog).warnOnce(
      `no caller for ${method}`,
      `${method} needs a caller, and was called outside any request of its application, so it was refused. In a job, a timer or a queue worker, call it inside SecurityContext.runAs().`,
    );
  }
  const outage = !caller && scope instanceof Exchange ? scope.standing.fault : undefined;
  return outage ?? Object.assign(new UnauthorizedException(), { extensions: { code: 'UNAUTHENTICATED' } });
}
