import type { Type } from '@nestjs/common';
import { both } from '../../authorization/access.js';
import { keysOfHandler } from './handler-keys.js';
import { compilePolicy, compileUnknownPolicy, type RoutePolicy } from './route-policy.js';

/** The policy of each handler, compiled once. */
export class RoutePolicies {
  private readonly byClass = new WeakMap<Type, WeakMap<object, RoutePolicy>>();

  constructor(private readonly protectAll: string | undefined) {}

  add(type: Type, key: string, handler: object): RoutePolicy {
    const policy = compilePolicy(type, key, this.protectAll);
    const policies = this.policiesOf(type);
    // Two names for one function cannot be told apart in a guard, so it gets the rules of both.
    const twin = policies.get(handler);
    const merged =
      twin && twin.decidedBy !== policy.decidedBy ? { ...policy, access: both(twin.access, policy.access) } : policy;
    policies.set(handler, merged);
    return merged;
  }

  get(type: Type, handler: { name: string }): RoutePolicy {
    return this.byClass.get(type)?.get(handler) ?? this.addUnlisted(type, handler);
  }

  /**
   * For a handler that the boot did not see: one of another transport, or of a request-scoped instance. It gets the
   * rules of every method that it may be.
   */
  private addUnlisted(type: Type, handler: { name: string }): RoutePolicy {
    const [first, ...others] = keysOfHandler(type, handler).map((key) => compilePolicy(type, key, this.protectAll));
    const policy = first
      ? { ...first, access: others.reduce((access, other) => both(access, other.access), first.access) }
      : compileUnknownPolicy(type, handler, this.protectAll);
    this.policiesOf(type).set(handler, policy);
    return policy;
  }

  private policiesOf(type: Type): WeakMap<object, RoutePolicy> {
    const policies = this.byClass.get(type) ?? new WeakMap<object, RoutePolicy>();
    this.byClass.set(type, policies);
    return policies;
  }
}
