import type { Type } from '@nestjs/common';
import { type Access, both, PUBLIC } from './access.js';
import { classOf, isWithin, methodAt, originsOf, type Place, prototypeChain } from './places.js';

/** A place has at most one rule of each kind, and a caller must pass the rules of every kind. */
export interface RuleKind {
  readonly metadataKey: string;
  /** Whether an override that inherits a method's rule gets its class's rule as well. */
  readonly addsUp: boolean;
}

export const ROLE_RULE: RuleKind = { metadataKey: 'jakarta-security:role-rule', addsUp: true };
export const SCOPE_RULE: RuleKind = { metadataKey: 'jakarta-security:scope-rule', addsUp: true };
export const MECHANISM_RULE: RuleKind = { metadataKey: 'jakarta-security:mechanisms', addsUp: false };
/** A kind that is listed here is enforced on handlers and services, and accounted for at boot. */
export const RULE_KINDS: readonly RuleKind[] = [ROLE_RULE, SCOPE_RULE, MECHANISM_RULE];

/** Marks a method that stands in for an inherited one only to check its caller, and so is no override. */
export const STAND_IN = 'jakarta-security:stand-in';

/** What one decorator says. */
export interface Rule {
  readonly kind: RuleKind;
  /** As it was written, for messages. */
  readonly label: string;
  /** `Class` or `Class.method`, for messages. */
  readonly site: string;
  readonly access: Access;
  readonly roles: readonly string[];
}

/** The rules of one kind that a method has, or has brought along from where it was declared. */
export interface MethodRules {
  readonly rules: readonly Rule[];
  /** Whether they take the place of the class's rule. */
  readonly beatClass: boolean;
}

const NONE: MethodRules = { rules: [], beatClass: false };

export function opens(rule: Rule): boolean {
  return rule.access === PUBLIC;
}

export function accessOfAll(rules: readonly Rule[]): Access {
  return rules.reduce((access, rule) => both(access, rule.access), PUBLIC);
}

export function ruleAt({ metadataKey }: RuleKind, target: object, key?: string | symbol): Rule | undefined {
  return Reflect.getOwnMetadata(metadataKey, target, key as string) as Rule | undefined;
}

export function ownClassRule(kind: RuleKind, prototype: object): Rule | undefined {
  const type: Type | undefined = classOf(prototype);
  return (type && ruleAt(kind, type)) ?? ruleAt(kind, prototype);
}

/** The nearest class's rule. */
export function classRule(kind: RuleKind, prototype: object): Rule | undefined {
  for (const link of prototypeChain(prototype)) {
    const rule = ownClassRule(kind, link);
    if (rule) return rule;
  }
  return undefined;
}

/** What a copy keeps. One from another class also keeps that class's restriction, and opens none of its new class. */
function carriedRules(kind: RuleKind, origin: Place, isForeign: boolean, visited: readonly Place[]): MethodRules {
  const own = methodRules(kind, origin.target, origin.key, [...visited, origin]);
  if (!isForeign) return own;
  const ofClass = own.beatClass ? undefined : classRule(kind, origin.target);
  // TypeScript marks what is decorated in its class's body. Any other method may itself be a copy, opened for one class.
  const isOriginal = Reflect.hasOwnMetadata('design:type', origin.target, origin.key);
  const rules = isOriginal ? own.rules : own.rules.filter((rule) => !opens(rule));
  return {
    rules: ofClass && !opens(ofClass) ? [...rules, ofClass] : rules,
    beatClass: own.beatClass && !own.rules.every(opens),
  };
}

/** An override keeps what restricted the method that it replaces, but not what opened it. */
export function methodRules(
  kind: RuleKind,
  prototype: object,
  key: string | symbol,
  visited: readonly Place[] = [],
): MethodRules {
  const found: MethodRules[] = [];
  let overridden = false;
  for (const link of prototypeChain(prototype)) {
    const declared = ruleAt(kind, link, key);
    const here: MethodRules[] = declared ? [{ rules: [declared], beatClass: true }] : [];
    let isSettled = declared !== undefined;
    for (const origin of originsOf(methodAt(link, key))) {
      const isForeign = !isWithin(prototype, origin.target);
      if (visited.includes(origin) || (!isForeign && origin.key === key)) continue;
      const carried = carriedRules(kind, origin, isForeign, visited);
      if (carried.rules.length > 0) here.push(carried);
      isSettled ||= !isForeign && carried.rules.length > 0;
    }
    for (const { rules, beatClass } of here) {
      const kept = overridden ? rules.filter((rule) => !opens(rule)) : rules;
      if (kept.length > 0) found.push({ rules: kept, beatClass: beatClass && !(overridden && kind.addsUp) });
    }
    if (isSettled) break;
    overridden ||= Object.hasOwn(link, key) && !Reflect.hasOwnMetadata(STAND_IN, link, key);
  }
  if (found.length === 0) return NONE;
  const rules = [...new Set(found.flatMap((each) => each.rules))];
  return {
    rules: rules.every(opens) ? rules : rules.filter((rule) => !opens(rule)),
    beatClass: found.every((each) => each.beatClass),
  };
}

/** The rules that apply to a method: its own, and its class's where those do not beat it. */
export function rulesFor(prototype: object, key: string | symbol, kinds: readonly RuleKind[] = RULE_KINDS): Rule[] {
  return kinds.flatMap((kind) => {
    const { rules, beatClass } = methodRules(kind, prototype, key);
    const ofClass = beatClass ? undefined : classRule(kind, prototype);
    return ofClass ? [...rules, ofClass] : rules;
  });
}

/** A method's rules of every kind, without its class's. */
export function allMethodRules(prototype: object, key: string | symbol): Rule[] {
  return RULE_KINDS.flatMap((kind) => methodRules(kind, prototype, key).rules);
}

/** Every rule on a class, its superclasses and their methods. */
export function rulesOf(prototype: object): Rule[] {
  return prototypeChain(prototype).flatMap((link) => [
    ...RULE_KINDS.flatMap((kind) => ownClassRule(kind, link) ?? []),
    ...Reflect.ownKeys(link).flatMap((key) =>
      originsOf(methodAt(link, key)).length > 0
        ? allMethodRules(link, key)
        : RULE_KINDS.flatMap((kind) => ruleAt(kind, link, key) ?? []),
    ),
  ]);
}
