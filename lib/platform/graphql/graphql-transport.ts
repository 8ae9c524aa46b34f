import type { ExecutionContext, Type } from '@nestjs/common';
import { type Access, admits, behindResource, both, needsCaller, PUBLIC } from '../../authorization/access.js';
import { type Awaitable, andThen, recover } from '../../base/awaitable.js';
import { runHeld, runInScope, type SecurityScope } from '../../context/request-scope.js';
import { REFUSAL_STATUS, refusalCode, scopeOfCall, type Transport } from '../../pipeline/transport.js';
import { FieldError, presentable } from './field-error.js';
import { GraphQLEndpoints } from './graphql-endpoints.js';
import { guardedEvents } from './guarded-events.js';
import { type IdentityServices, IdentitySources } from './identity-sources.js';
import type { IdentitySource } from './identity.js';
import type { Resolve, ResolverMethod, ResolverWrappers } from './resolver-hooks.js';

/** What GraphQL needs of its application. */
export interface GraphQLServices extends IdentityServices {
  /** What the decorators and `protectAllRoutes` ask of a method. It throws if they name an unknown mechanism. */
  accessTo(type: Type, key: string): Access;
}

interface ResolveInfo {
  readonly operation?: { readonly operation?: string };
}

const RESOLVE_TYPE = '__resolveType';

function admit(source: IdentitySource, declared: Access): Awaitable<SecurityScope> {
  const access = both(declared, source.constraint ?? PUBLIC);
  return andThen(source.identify(access), ({ scope, failure }) => {
    if (admits(access, scope.caller)) return scope;
    const status = (scope.caller || access.denied ? undefined : failure) ?? statusFor(access, scope);
    if (status === 401 || status === 403)
      runInScope(scope, () => scope.application?.events.emit({ type: 'denial', status }));
    throw new FieldError(status);
  });
}

function statusFor(access: Access, scope: SecurityScope | undefined): number {
  return REFUSAL_STATUS[refusalCode(access, scope) ?? 'FORBIDDEN'];
}

function resolveIn(scope: SecurityScope, work: () => unknown): unknown {
  // An exception filter returns its error rather than throw it.
  return recover(
    () => andThen(runHeld(scope, work), (result) => (result instanceof Error ? presentable(result) : result)),
    (error) => {
      throw presentable(error);
    },
  );
}

/** Checks each resolver's caller, and runs the resolver in that caller's scope. */
export class GraphQLTransport implements Transport, ResolverWrappers {
  readonly endpoints: GraphQLEndpoints = new GraphQLEndpoints();
  private readonly sources = new WeakMap<GraphQLServices, IdentitySources>();

  constructor(private readonly application: () => GraphQLServices) {}

  /** For the guards, which run inside the wrapper of `resolver`, when the caller is already known. */
  enforce(context: ExecutionContext, declared: Access): boolean {
    const scope = scopeOfCall(context);
    const access = behindResource(declared, scope?.caller);
    if (admits(access, scope?.caller)) return true;
    throw new FieldError(statusFor(access, scope));
  }

  endpoint(path: string): void {
    this.endpoints.add(path);
  }

  resolver(method: ResolverMethod, resolve: Resolve): Resolve {
    const access = this.accessTo(method);
    const guarded = this.guard(method, access, resolve);
    if (!method.isSubscription) return guarded;
    return async (...args) => {
      const source = this.sourceOf(method, args);
      // Nothing could tell us of a logout.
      if (!source.expire && needsCaller(access)) throw new FieldError(401);
      const scope = await admit(source, access);
      return guardedEvents(await resolveIn(scope, () => resolve(...args)), scope, () => {
        source.expire?.();
        return admit(source, access);
      });
    };
  }

  eventCallback(method: ResolverMethod, callback: Resolve): Resolve {
    return this.guard(method, this.accessTo(method), callback);
  }

  private guard(method: ResolverMethod, access: Access, resolve: Resolve): Resolve {
    const enter = (args: unknown[]): Awaitable<SecurityScope> => admit(this.sourceOf(method, args), access);
    return function (this: unknown, ...args) {
      return andThen(enter(args), (scope) => resolveIn(scope, () => resolve.apply(this, args)));
    };
  }

  // Naming a value's type shows nothing that the field which gave the value has not allowed.
  private accessTo({ type, key }: ResolverMethod): Access {
    return key === RESOLVE_TYPE ? PUBLIC : this.application().accessTo(type, key);
  }

  private sourceOf({ key, isSubscription }: ResolverMethod, args: unknown[]): IdentitySource {
    const application = this.application();
    const sources = this.sources.get(application) ?? new IdentitySources(application);
    this.sources.set(application, sources);
    // A type resolver and a federation's reference resolver take no arguments object.
    const at = !isSubscription && (key === RESOLVE_TYPE || args.length === 3) ? 1 : 2;
    const info = args[at + 1] as ResolveInfo | undefined;
    return sources.of(args[at], isSubscription || info?.operation?.operation === 'subscription');
  }
}
