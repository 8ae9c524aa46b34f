import type { Type } from '@nestjs/common';
import type { SecurityLog } from '../../../base/security-log.js';
import { both } from '../../access.js';
import { keysReplacedBy } from '../../guard-instance.js';
import { guardMethod } from '../../method-guard.js';
import { isWithin, methodsOf, originsOf, prototypeOf } from '../../places.js';
import { STAND_IN } from '../../role-rules.js';
import { keysOfHandler } from './handler-keys.js';
import {
  BY_UNKNOWN_HANDLER,
  compilePolicy,
  compileUnknownPolicy,
  type RouteMarks,
  type RoutePolicy,
  seenAs,
} from './route-policy.js';

/** For one function that is several methods, which a guard cannot tell apart. */
function merge(a: RoutePolicy, b: RoutePolicy): RoutePolicy {
  const reasons = [...new Set([a.decidedBy ?? [], b.decidedBy ?? []].flat())];
  const isSame = reasons.length < 2 && JSON.stringify(a.access) === JSON.stringify(b.access);
  return {
    access: isSame ? a.access : both(a.access, b.access),
    decidedBy: reasons.join(' and ') || undefined,
    isOwnRule: a.isOwnRule || b.isOwnRule,
    roles: [...new Set([...a.roles, ...b.roles])],
    takesResponse: a.takesResponse || b.takesResponse,
  };
}

/** The policy of each handler, compiled once. */
export class RoutePolicies {
  private readonly byClass = new WeakMap<Type, WeakMap<object, RoutePolicy>>();
  /** The controllers that Nest shows to a guard as this class. */
  private readonly controllers = new WeakMap<Type, Set<Type>>();

  constructor(
    private readonly marks: RouteMarks,
    private readonly log?: SecurityLog,
  ) {}

  /**
   * A mixin that copies `constructor` makes its controllers look like the mixin. Each then gets functions of its own, by
   * which it can be told from the others.
   */
  addController(type: Type): void {
    const seen = seenAs(type);
    this.controllers.set(seen, (this.controllers.get(seen) ?? new Set()).add(type));
    if (seen === type) return;
    const prototype = prototypeOf(type);
    for (const { target, key, method } of methodsOf(prototype)) {
      if (target !== prototype) Reflect.defineMetadata(STAND_IN, true, prototype, key);
      const value = guardMethod({ target: prototype, key }, method, false);
      Reflect.defineProperty(prototype, key, { value, writable: true, configurable: true });
    }
  }

  add(type: Type, key: string, handler: object): RoutePolicy {
    const policies = this.policiesOf(type);
    const policy = this.compile(type, key, handler);
    const twin = policies.get(handler);
    const merged = twin ? merge(policy, twin) : policy;
    policies.set(handler, merged);
    return merged;
  }

  get(type: Type, handler: { name: string }): RoutePolicy {
    return this.byClass.get(type)?.get(handler) ?? this.addUnlisted(type, handler);
  }

  /** An instance may have put another of its methods in this one's place. */
  private compile(type: Type, key: string, handler: object): RoutePolicy {
    const prototype = prototypeOf(type);
    const origins = originsOf(Reflect.get(prototype, key) as object | undefined);
    return originsOf(handler)
      .filter((origin) => !origins.includes(origin) && origin.key !== key && isWithin(prototype, origin.target))
      .map((origin) => compilePolicy(type, String(origin.key), this.marks))
      .reduce(merge, compilePolicy(type, key, this.marks));
  }

  /**
   * For a handler that the boot did not see: one of another transport, or of a request-scoped instance. It gets the
   * rules of every method that it may be.
   */
  private addUnlisted(seen: Type, handler: { name: string }): RoutePolicy {
    const types = [...(this.controllers.get(seen) ?? [seen])];
    const holders = types.filter((type) => methodsOf(prototypeOf(type)).some(({ method }) => method === handler));
    const policy = (holders.length > 0 ? holders : types)
      .flatMap((type) => this.candidates(type, handler))
      .reduce(merge);
    this.policiesOf(seen).set(handler, policy);
    return policy;
  }

  private candidates(type: Type, handler: { name: string }): RoutePolicy[] {
    const [named, replaced] = [keysOfHandler(type, handler), keysReplacedBy(handler)];
    const known = [...new Set([...named, ...replaced])].map((key) => this.compile(type, key, handler));
    if (named.length > 0 || (handler.name !== '' && replaced.length > 0)) return known;
    const unknown = compileUnknownPolicy(type, handler, this.marks);
    if (unknown.decidedBy === BY_UNKNOWN_HANDLER) {
      const subject = [type.name, ...replaced.slice(0, 1)].join('.');
      this.log?.warnOnce(
        `unknown handler of ${subject}`,
        `A handler of ${subject} is refused to everyone: the instance has replaced it with a function whose rules are not known. Use bind() or a named function in the constructor, or a method decorator.`,
      );
    }
    return [unknown, ...known];
  }

  private policiesOf(type: Type): WeakMap<object, RoutePolicy> {
    const policies = this.byClass.get(type) ?? this.byClass.get(seenAs(type)) ?? new WeakMap<object, RoutePolicy>();
    this.byClass.set(type, policies).set(seenAs(type), policies);
    return policies;
  }
}
