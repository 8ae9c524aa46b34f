import type { SecurityScope } from '../context/request-scope.js';
import { countsOnlyWhereNamed } from '../identity-stores/caller/caller-factory.js';
import type { Caller } from '../identity-stores/caller/caller.js';

/** The role that every authenticated caller has (Servlet 6.0 §13.8). */
export const ANY_CALLER = '**';

/** Admits a caller who has one of the roles and one of the scopes, and came by one of the mechanisms. */
export interface Grant {
  readonly roles: readonly string[];
  readonly scopes?: readonly string[];
  readonly mechanisms?: readonly string[] | undefined;
}

/** Who may reach a resource. */
export interface Access {
  /** Nobody may, so nobody is asked to log in. */
  readonly denied: boolean;
  /** Each must be met, by any one of its grants. None means that no caller is needed. */
  readonly requirements: readonly (readonly Grant[])[];
  /** The mechanisms to ask; `undefined` for all but those that have `onlyWhereNamed`. */
  readonly mechanisms: readonly string[] | undefined;
}

export const PUBLIC: Access = Object.freeze({ denied: false, requirements: [], mechanisms: undefined });
export const DENIED: Access = Object.freeze({ ...PUBLIC, denied: true });

export function requireRoles(roles: readonly string[]): Access {
  return roles.length === 0 ? DENIED : { ...PUBLIC, requirements: [[{ roles }]] };
}

export function requireScopes(scopes: readonly string[]): Access {
  return scopes.length === 0 ? DENIED : { ...PUBLIC, requirements: [[{ roles: [ANY_CALLER], scopes }]] };
}

export const AUTHENTICATED: Access = requireRoles([ANY_CALLER]);

export function onlyMechanisms(mechanisms: readonly string[] | undefined): Access {
  return mechanisms === undefined ? PUBLIC : { ...PUBLIC, mechanisms };
}

export function needsCaller(access: Access): boolean {
  return access.requirements.length > 0;
}

/** Whether it keeps anyone out. */
export function restricts(access: Access): boolean {
  return access.denied || needsCaller(access);
}

/** What passes both. */
export function both(a: Access, b: Access): Access {
  if (a === PUBLIC || a === b || b.denied) return b;
  if (b === PUBLIC || a.denied) return a;
  return {
    denied: false,
    requirements: [...a.requirements, ...b.requirements],
    mechanisms: a.mechanisms?.filter((name) => b.mechanisms?.includes(name) ?? true) ?? b.mechanisms,
  };
}

export function hasRole(caller: Caller, role: string): boolean {
  return role === ANY_CALLER || caller.roles.includes(role);
}

/** Whether the resource recognizes this caller's way of logging in. Any other caller is anonymous there. */
export function recognizes({ mechanisms }: Pick<Access, 'mechanisms'>, caller: Caller): boolean {
  return mechanisms === undefined ? !countsOnlyWhereNamed(caller) : mechanisms.includes(caller.mechanism);
}

/** For a rule behind a resource that has recognized the caller already, such as a service's. */
export function behindResource(access: Access, caller: Caller | undefined): Access {
  const isUnnamed = caller !== undefined && access.mechanisms === undefined && countsOnlyWhereNamed(caller);
  return isUnnamed ? { ...access, mechanisms: [caller.mechanism] } : access;
}

/**
 * Whether the mechanisms must be asked again for this resource: it does not recognize the caller whom they found, or it
 * names one that was left out for its `onlyWhereNamed`.
 */
export function needsNewSearch(access: Access, asked: Access['mechanisms'], scope: SecurityScope): boolean {
  const { caller, application } = scope;
  if (caller) return !recognizes(access, caller);
  const isLeftOut = (name: string): boolean =>
    application?.callers.onlyWhereNamed.has(name) === true && !asked?.includes(name);
  return access.mechanisms?.some(isLeftOut) ?? false;
}

function isGranted(grants: readonly Grant[], caller: Caller): boolean {
  for (const { roles, scopes, mechanisms } of grants) {
    if (scopes !== undefined && !scopes.some((scope) => caller.scopes.includes(scope))) continue;
    if (mechanisms !== undefined && !mechanisms.includes(caller.mechanism)) continue;
    for (const role of roles) if (hasRole(caller, role)) return true;
  }
  return false;
}

/** The scopes of each requirement that the caller does not meet. */
export function wantedScopes(access: Access, caller: Caller): string[] {
  const unmet = access.requirements.filter((grants) => !isGranted(grants, caller));
  return [...new Set(unmet.flat().flatMap(({ scopes = [] }) => scopes))];
}

export function admits(access: Access, caller: Caller | undefined): boolean {
  if (access.denied) return false;
  if (!needsCaller(access)) return true;
  if (caller === undefined || !recognizes(access, caller)) return false;
  for (const grants of access.requirements) if (!isGranted(grants, caller)) return false;
  return true;
}
