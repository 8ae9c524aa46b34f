import type { Abstract, Type } from '@nestjs/common';
import { hasRole } from '../authorization/access.js';
import { toName } from '../base/groups.js';
import { SecurityError } from '../base/security-error.js';
import type { AuthenticationParameters } from '../context/authentication-parameters.js';
import type { AuthenticationStatus } from '../context/authentication-status.js';
import { runAsStandIn } from '../context/handler-scope.js';
import { SecurityContext } from '../context/security-context.js';
import { CallerPrincipal, type Principal } from '../identity-stores/caller/caller-principal.js';
import type { Caller } from '../identity-stores/caller/caller.js';
import { type StandInCaller, standInFacts } from '../identity-stores/caller/stand-in-caller.js';
import { Exchange } from '../mechanisms/contract/exchange.js';
import type { SecurityRuntime } from './security-runtime.js';

/** The `SecurityContext` that stands for whichever request is running. */
export class ScopedSecurityContext extends SecurityContext {
  readonly #runtime: SecurityRuntime;

  constructor(runtime: SecurityRuntime) {
    super();
    this.#runtime = runtime;
  }

  getCaller(): Caller | undefined {
    return this.#runtime.scope?.caller;
  }

  getCallerPrincipal(): Principal | undefined {
    return this.getCaller()?.principal;
  }

  getPrincipalsByType<T extends Principal>(type: Type<T> | Abstract<T>): readonly T[] {
    const principal = this.getCallerPrincipal();
    if (!principal) return [];
    const principals =
      principal instanceof CallerPrincipal ? [principal] : [principal, new CallerPrincipal(principal.name)];
    return principals.filter((candidate): candidate is T => candidate instanceof type);
  }

  isCallerInRole(role: string | number): boolean {
    const caller = this.getCaller();
    return caller !== undefined && hasRole(caller, toName(role) as string);
  }

  getAllDeclaredCallerRoles(): readonly string[] {
    return this.getCaller()?.roles.filter((role) => this.#runtime.started.accessMap.declaredRoles.has(role)) ?? [];
  }

  hasAccessToWebResource(resource: string, ...methods: string[]): boolean {
    return this.#runtime.started.accessMap.hasAccess(this.getCaller(), resource, methods);
  }

  async authenticate(parameters: AuthenticationParameters = {}): Promise<AuthenticationStatus> {
    const exchange = this.#exchange('authenticate');
    return this.#runtime.started.authenticator.authenticate(exchange, parameters);
  }

  async logout(): Promise<void> {
    const exchange = this.#exchange('logout');
    return this.#runtime.started.authenticator.logout(exchange);
  }

  runAs<T>(caller: StandInCaller, work: () => T): T {
    const { application } = this.#runtime;
    const callers = application?.callers ?? this.#runtime.earlyCallers();
    return runAsStandIn(
      { application, caller: callers.create(standInFacts(caller, 'runAs')), anyMechanism: true },
      work,
    );
  }

  #exchange(method: string): Exchange {
    const { scope } = this.#runtime;
    if (scope instanceof Exchange && !scope.connection) return scope;
    throw new SecurityError(
      'NO_REQUEST',
      `SecurityContext.${method}() can be called only while an HTTP request is handled.`,
    );
  }
}
