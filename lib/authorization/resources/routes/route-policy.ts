import type { Type } from '@nestjs/common';
import { GUARDS_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants.js';
import type { ApplicationConfig } from '@nestjs/core';
import { type Access, AUTHENTICATED, both, DENIED, restricts } from '../../access.js';
import { classOf, methodAt, prototypeChain, prototypeOf } from '../../places.js';
import {
  accessOfAll,
  allMethodRules,
  methodRules,
  opens,
  ownClassRule,
  ROLE_RULE,
  type Rule,
  RULE_KINDS,
  rulesFor,
} from '../../role-rules.js';
import { SecurityGuard } from '../../security.guard.js';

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

export const BY_GUARD = '@UseGuards(SecurityGuard)';
export const BY_GLOBAL_GUARD = 'the global SecurityGuard';
export const BY_OPTION = 'protectAllRoutes';
export const BY_UNKNOWN_HANDLER = 'an unknown handler';

const FURTHER_KINDS = RULE_KINDS.filter((kind) => kind !== ROLE_RULE);

export function isSecurityGuard(guard: unknown): boolean {
  return (
    guard === SecurityGuard ||
    guard instanceof SecurityGuard ||
    (guard as Type | undefined)?.prototype instanceof SecurityGuard
  );
}

/** Whether a `SecurityGuard`, or a class of them, has a `canActivate` of its own. */
export function isCustomGuard(guard: unknown): boolean {
  const holder = (typeof guard === 'function' ? guard.prototype : guard) as object;
  return Reflect.get(holder, 'canActivate') !== Reflect.get(SecurityGuard.prototype, 'canActivate');
}

/** What makes every route need a caller, if anything does. */
export function protectorOfAll(protectAllRoutes: boolean, config: ApplicationConfig): string | undefined {
  if (protectAllRoutes) return BY_OPTION;
  // A request-scoped guard with a `canActivate` of its own is left to decide for itself.
  const scoped = config.getGlobalRequestGuards().map(({ metatype }) => metatype);
  const isGuarded =
    config.getGlobalGuards().some(isSecurityGuard) ||
    scoped.some((guard) => isSecurityGuard(guard) && !isCustomGuard(guard));
  return isGuarded ? BY_GLOBAL_GUARD : undefined;
}

/** The class that Nest takes an instance for, and whose guards and parameters it reads. */
export function seenAs(type: Type): Type {
  return (type.prototype as object).constructor as Type;
}

export function guardsOf(target: unknown): readonly unknown[] {
  return (typeof target === 'function' && (Reflect.getMetadata(GUARDS_METADATA, target) as unknown[])) || [];
}

export function hasSecurityGuard(target: unknown): boolean {
  return guardsOf(target).some(isSecurityGuard);
}

/** The nearest class's role rule. A subclass that adds `SecurityGuard` does not inherit `@PermitAll()`. */
function classRuleOf(prototype: object, guardsClass: boolean): Rule | undefined {
  for (const link of prototypeChain(prototype)) {
    const rule = ownClassRule(ROLE_RULE, link);
    if (rule) return opens(rule) && guardsClass && !hasSecurityGuard(classOf(link)) ? undefined : rule;
  }
  return undefined;
}

type Decision = Omit<RoutePolicy, 'takesResponse'>;

function decisionBy(rules: readonly Rule[], isOwnRule: boolean): Decision {
  const decidedBy = rules.filter((rule) => !rule.access.mechanisms).map((rule) => rule.label);
  return {
    access: accessOfAll(rules),
    decidedBy: decidedBy.join(' and ') || undefined,
    isOwnRule,
    roles: rules.flatMap((rule) => rule.roles),
  };
}

function decideByRole(type: Type, key: string, protectAll: string | undefined): Decision {
  const prototype = prototypeOf(type);
  const guardsClass = hasSecurityGuard(type) || hasSecurityGuard(seenAs(type));
  const classRule = classRuleOf(prototype, guardsClass);
  const { rules, beatClass } = methodRules(ROLE_RULE, prototype, key);
  const closesClass = classRule ? !opens(classRule) : guardsClass;
  if (rules.length > 0 && (beatClass || !closesClass || !rules.every(opens))) {
    const own = decisionBy(rules, true);
    const access = !beatClass && classRule ? both(own.access, classRule.access) : own.access;
    return { ...own, access, roles: [...own.roles, ...(classRule?.roles ?? [])] };
  }

  const guardsMethod = prototypeChain(prototype).some((link) => hasSecurityGuard(methodAt(link, key)));
  if (classRule && !(guardsMethod && opens(classRule))) return decisionBy([classRule], false);
  const decidedBy = guardsMethod || guardsClass ? BY_GUARD : protectAll;
  return decidedBy ? { access: AUTHENTICATED, decidedBy, isOwnRule: guardsMethod, roles: [] } : decisionBy([], false);
}

/** @param protectAll What makes every route need a caller, if anything does. */
export function compilePolicy(type: Type, key: string, protectAll: string | undefined): RoutePolicy {
  const prototype = prototypeOf(type);
  const byRole = decideByRole(type, key, protectAll);
  const further = decisionBy(
    rulesFor(prototype, key, FURTHER_KINDS),
    FURTHER_KINDS.some((kind) => methodRules(kind, prototype, key).rules.some(({ access }) => restricts(access))),
  );
  const parameters = [type, seenAs(type)].flatMap((each) =>
    Object.keys((Reflect.getMetadata(ROUTE_ARGS_METADATA, each, key) as object | undefined) ?? {}),
  );
  return {
    access: both(byRole.access, further.access),
    decidedBy: [byRole.decidedBy ?? [], further.decidedBy ?? []].flat().join(' and ') || undefined,
    isOwnRule: byRole.isOwnRule || further.isOwnRule,
    roles: byRole.roles,
    // Nest keys a parameter by its kind and position: 1 is @Res() and 2 is @Next().
    takesResponse: parameters.some((parameter) => /^[12]:/.test(parameter)),
  };
}

function hasMethodRule(prototype: object): boolean {
  return prototypeChain(prototype).some((link) =>
    Reflect.ownKeys(link).some((key) => allMethodRules(link, key).length > 0),
  );
}

/** For a handler that may be any method of its class, and so is refused if one of them has a rule of its own. */
export function compileUnknownPolicy(type: Type, handler: object, protectAll: string | undefined): RoutePolicy {
  const policy = compilePolicy(type, '', protectAll);
  if (hasMethodRule(prototypeOf(type))) return { ...policy, access: DENIED, decidedBy: BY_UNKNOWN_HANDLER };
  return hasSecurityGuard(handler) ? { ...policy, access: both(policy.access, AUTHENTICATED) } : policy;
}
