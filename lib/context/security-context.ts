import type { Abstract, Type } from '@nestjs/common';
import type { Principal } from '../identity-stores/caller/caller-principal.js';
import type { Caller } from '../identity-stores/caller/caller.js';
import type { StandInCaller } from '../identity-stores/caller/stand-in-caller.js';
import type { AuthenticationParameters } from './authentication-parameters.js';
import type { AuthenticationStatus } from './authentication-status.js';

/**
 * Injectable: who is calling in the current request (§4). It is a singleton, and anonymous outside a request. `P` is the
 * type of your own principal, as in `Caller`.
 */
export abstract class SecurityContext<P extends Principal = Principal> {
  /** The caller, or `undefined` if there is none. */
  abstract getCaller(): Caller<P> | undefined;
  /** The application's own principal if it gave one, else a `CallerPrincipal`. */
  abstract getCallerPrincipal(): P | undefined;
  /** The caller's principals of this class. A `CallerPrincipal` is always among them. */
  abstract getPrincipalsByType<T extends Principal>(type: Type<T> | Abstract<T>): readonly T[];
  /** Every authenticated caller is in the role `**`. A number stands for its decimal string. */
  abstract isCallerInRole(role: string | number): boolean;
  /** The caller's roles among those that a decorator, a constraint, `groupRoles` or `roleHierarchy` names. */
  abstract getAllDeclaredCallerRoles(): readonly string[];
  /**
   * Whether the caller would pass the constraints and the role decorators of a resource.
   * @param resource A path, or a URL pattern with exclusions after colons, which asks about all that it covers.
   * @param methods Any one of them is enough. None means all.
   */
  abstract hasAccessToWebResource(resource: string, ...methods: string[]): boolean;
  /** Calls the mechanism as for a protected resource. If that answers the request, the handler's result is ignored. */
  abstract authenticate(parameters?: AuthenticationParameters): Promise<AuthenticationStatus>;
  /** Calls the mechanism's `cleanSubject` and forgets the caller. */
  abstract logout(): Promise<void>;
  /** Runs `work`, and all that it starts, as this caller, who is taken on trust. It serves jobs and queue workers. */
  abstract runAs<T>(caller: StandInCaller, work: () => T): T;
}
