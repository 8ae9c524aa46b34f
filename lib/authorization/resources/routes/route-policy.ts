import type { Type } from '@nestjs/common';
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

/** What Nest's own decorators and settings say about handlers. */
export interface RouteMarks {
  /** What makes every route need a caller, if anything does. */
  readonly protectAll: string | undefined;
  readonly hasSecurityGuard: (classOrMethod: unknown) => boolean;
  readonly takesResponse: (type: Type, key: string) => boolean;
}

export const BY_GUARD = '@UseGuards(SecurityGuard)';
export const BY_GLOBAL_GUARD = 'the global SecurityGuard';
export const BY_OPTION = 'protectAllRoutes';
export const BY_UNKNOWN_HANDLER = 'an unknown handler';

const FURTHER_KINDS = RULE_KINDS.filter((kind) => kind !== ROLE_RULE);

/** The class that Nest takes an instance for, and whose guards and parameters it reads. */
export function seenAs(type: Type): Type {
  return (type.prototype as object).constructor as Type;
}

/** The nearest class's role rule. A subclass that adds `SecurityGuard` does not inherit `@PermitAll()`. */
function classRuleOf(prototype: object, guardsClass: boolean, { hasSecurityGuard }: RouteMarks): Rule | undefined {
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

function decideByRole(type: Type, key: string, marks: RouteMarks): Decision {
  const { hasSecurityGuard, protectAll } = marks;
  const prototype = prototypeOf(type);
  const guardsClass = hasSecurityGuard(type) || hasSecurityGuard(seenAs(type));
  const classRule = classRuleOf(prototype, guardsClass, marks);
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

export function compilePolicy(type: Type, key: string, marks: RouteMarks): RoutePolicy {
  const prototype = prototypeOf(type);
  const byRole = decideByRole(type, key, marks);
  const further = decisionBy(
    rulesFor(prototype, key, FURTHER_KINDS),
    FURTHER_KINDS.some((kind) => methodRules(kind, prototype, key).rules.some(({ access }) => restricts(access))),
  );
  return {
    access: both(byRole.access, further.access),
    decidedBy: [byRole.decidedBy ?? [], further.decidedBy ?? []].flat().join(' and ') || undefined,
    isOwnRule: byRole.isOwnRule || further.isOwnRule,
    roles: byRole.roles,
    takesResponse: marks.takesResponse(type, key) || marks.takesResponse(seenAs(type), key),
  };
}

function hasMethodRule(prototype: object): boolean {
  return prototypeChain(prototype).some((link) =>
    Reflect.ownKeys(link).some((key) => allMethodRules(link, key).length > 0),
  );
}

/** For a handler that may be any method of its class, and so is refused if one of them has a rule of its own. */
export function compileUnknownPolicy(type: Type, handler: object, marks: RouteMarks): RoutePolicy {
  const policy = compilePolicy(type, '', marks);
  if (hasMethodRule(prototypeOf(type))) return { ...policy, access: DENIED, decidedBy: BY_UNKNOWN_HANDLER };
  return marks.hasSecurityGuard(handler) ? { ...policy, access: both(policy.access, AUTHENTICATED) } : policy;
}
