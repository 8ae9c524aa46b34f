import type { Type } from '@nestjs/common';
import { GUARDS_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants.js';
import { type Access, AUTHENTICATED, both, DENIED, onlyMechanisms, PUBLIC } from '../../authorization/access.js';
import {
  MECHANISM_RULE,
  methodRule,
  prototypesOf,
  ROLE_RULE,
  type RoleRule,
  SCOPE_RULE,
} from '../../authorization/role-rules.js';
import { SecurityGuard } from '../../authorization/security.guard.js';

/** What the decorators say about one handler. */
export interface RoutePolicy {
  readonly access: Access;
  /** The decorator or option that decides, or `undefined` if nothing speaks of the handler. */
  readonly decidedBy: string | undefined;
  /** Whether the handler's own role decorator decides, rather than a rule for its whole class or application. */
  readonly isOwnRule: boolean;
  readonly roles: readonly string[];
  /** Whether the handler takes the response, and so may go on working after it has answered. */
  readonly takesResponse: boolean;
}

export function isSecurityGuard(guard: unknown): boolean {
  return (
    guard === SecurityGuard ||
    guard instanceof SecurityGuard ||
    (guard as Type | undefined)?.prototype instanceof SecurityGuard
  );
}

function hasSecurityGuard(target: unknown): boolean {
  const guards =
    typeof target === 'function' ? (Reflect.getMetadata(GUARDS_METADATA, target) as unknown[] | undefined) : undefined;
  return guards?.some(isSecurityGuard) ?? false;
}

/** The nearest class's role rule. A subclass that adds `SecurityGuard` does not inherit `@PermitAll()`. */
function classRuleOf(type: Type): RoleRule | undefined {
  for (let owner: object | null = type; owner; owner = Reflect.getPrototypeOf(owner)) {
    const rule = Reflect.getOwnMetadata(ROLE_RULE, owner) as RoleRule | undefined;
    if (rule) return rule.access === PUBLIC && hasSecurityGuard(type) && !hasSecurityGuard(owner) ? undefined : rule;
  }
  return undefined;
}

type Decision = Omit<RoutePolicy, 'takesResponse'>;

function decide(type: Type, key: string, protectAll: string | undefined): Decision {
  const classRule = classRuleOf(type);
  const method = methodRule(ROLE_RULE, type, key);
  if (method) {
    const { rule, overridden } = method;
    const access = overridden && classRule ? both(rule.access, classRule.access) : rule.access;
    return { access, decidedBy: rule.label, isOwnRule: true, roles: [...rule.roles, ...(classRule?.roles ?? [])] };
  }
  const guardsMethod = [...prototypesOf(type)].some((prototype) =>
    hasSecurityGuard(Object.getOwnPropertyDescriptor(prototype, key)?.value),
  );
  if (classRule && !(guardsMethod && classRule.access === PUBLIC)) {
    return { access: classRule.access, decidedBy: classRule.label, isOwnRule: false, roles: classRule.roles };
  }
  const decidedBy = guardsMethod || hasSecurityGuard(type) ? '@UseGuards(SecurityGuard)' : protectAll;
  return { access: decidedBy ? AUTHENTICATED : PUBLIC, decidedBy, isOwnRule: guardsMethod, roles: [] };
}

/** Adds `@ScopesAllowed`. */
function withScopes(decision: Decision, type: Type, key: string): Decision {
  const method = methodRule(SCOPE_RULE, type, key);
  const classRule =
    method?.overridden === false ? undefined : (Reflect.getMetadata(SCOPE_RULE, type) as RoleRule | undefined);
  const rules = [method?.rule, classRule].filter((rule) => rule !== undefined);
  if (rules.length === 0) return decision;
  return {
    ...decision,
    access: rules.reduce((access, rule) => both(access, rule.access), decision.access),
    decidedBy: [decision.decidedBy ?? [], rules.map((rule) => rule.label)].flat().join(' and '),
    isOwnRule: decision.isOwnRule || method !== undefined,
  };
}

/** @param protectAll What makes every route need a caller, if anything does. */
export function compilePolicy(type: Type, key: string, protectAll: string | undefined): RoutePolicy {
  const decision = withScopes(decide(type, key, protectAll), type, key);
  const mechanisms = (Reflect.getMetadata(MECHANISM_RULE, type.prototype as object, key) ??
    Reflect.getMetadata(MECHANISM_RULE, type)) as string[] | undefined;
  const parameters = Object.keys((Reflect.getMetadata(ROUTE_ARGS_METADATA, type, key) as object | undefined) ?? {});
  return {
    ...decision,
    access: both(decision.access, onlyMechanisms(mechanisms)),
    // Nest keys a parameter by its kind and position: 1 is @Res() and 2 is @Next().
    takesResponse: parameters.some((parameter) => /^[12]:/.test(parameter)),
  };
}

function hasMethodRule(type: Type): boolean {
  return [...prototypesOf(type)].some((prototype) =>
    Reflect.ownKeys(prototype).some((member) =>
      [ROLE_RULE, SCOPE_RULE, MECHANISM_RULE].some((rule) =>
        Reflect.hasMetadata(rule, type.prototype as object, member),
      ),
    ),
  );
}

/** For a handler that may be any method of its class, and so is refused if one of them has a rule of its own. */
export function compileUnknownPolicy(type: Type, handler: object, protectAll: string | undefined): RoutePolicy {
  const policy = compilePolicy(type, '', protectAll);
  if (hasMethodRule(type)) return { ...policy, access: DENIED, decidedBy: 'an unknown handler' };
  return hasSecurityGuard(handler) ? { ...policy, access: both(policy.access, AUTHENTICATED) } : policy;
}
