import type { Type } from '@nestjs/common';
import { AUTHENTICATED, both, DENIED } from '../../authorization/access.js';
import { MECHANISM_RULE, ROLE_RULE } from '../../authorization/role-rules.js';
import { keysOfHandler, membersOf } from './handler-keys.js';
import { compilePolicy, hasSecurityGuard, type RoutePolicy } from './route-policy.js';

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
      : this.policyOfUnknown(type, handler);
    this.policiesOf(type).set(handler, policy);
    return policy;
  }

  private policyOfUnknown(type: Type, handler: object): RoutePolicy {
    const policy = compilePolicy(type, '', this.protectAll);
    const mayHaveRule = membersOf(type).some(([key]) =>
      [ROLE_RULE, MECHANISM_RULE].some((rule) => Reflect.hasMetadata(rule, type.prototype as object, key)),
    );
    if (mayHaveRule) return { ...policy, access: DENIED, decidedBy: 'an unknown handler' };
    return hasSecurityGuard(handler) ? { ...policy, access: both(policy.access, AUTHENTICATED) } : policy;
  }

  private policiesOf(type: Type): WeakMap<object, RoutePolicy> {
    const policies = this.byClass.get(type) ?? new WeakMap<object, RoutePolicy>();
    this.byClass.set(type, policies);
    return policies;
  }
}
