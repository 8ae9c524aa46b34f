import type { Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { posix } from 'node:path';
import { requireMethod } from '../unsupported-version.js';
import { keepingHandshake } from './socket-handshake.js';

export type Resolve = (this: unknown, ...args: unknown[]) => unknown;

/** One method of a resolver class. */
export interface ResolverMethod {
  readonly type: Type;
  readonly key: string;
  readonly isSubscription: boolean;
}

/** What is put around the functions that `@nestjs/graphql` builds. */
export interface ResolverWrappers {
  resolver(method: ResolverMethod, resolve: Resolve): Resolve;
  /** For a subscription's `filter` and `resolve`. */
  eventCallback(method: ResolverMethod, callback: Resolve): Resolve;
  /** Told the path of each GraphQL endpoint. */
  endpoint(path: string): void;
}

interface ResolverMetadata {
  readonly type: string;
  readonly methodName: string;
  readonly isTypeReference?: boolean;
}

interface DriverOptions {
  path?: string;
  prefix?: string;
  context?: unknown;
  subscriptions?: { 'graphql-ws'?: boolean | { context?: unknown } };
}

type Hookable = Record<string, Resolve | undefined>;

/** Nest rebuilds a resolver from this when the model's field has middleware too, so that each middleware runs once. */
const COMPOSITION = 'graphql:field_resolver_composition';

const hooked = new WeakSet<object>();

function around(target: Hookable, name: string, advice: (proceed: Resolve, args: unknown[]) => unknown): void {
  requireMethod('@nestjs/graphql', target, name, 'its resolvers cannot be protected');
  const original = target[name] as Resolve;
  target[name] = (...args): unknown => advice(original.bind(target), args);
}

function methodOf(instance: unknown, metadata: unknown): ResolverMethod {
  const { type, methodName, isTypeReference } = metadata as ResolverMetadata;
  const isSubscription = type === 'Subscription' && !isTypeReference;
  return { type: (instance as object).constructor as Type, key: methodName, isSubscription };
}

function hookExplorer(explorer: Hookable, wrappers: ResolverWrappers): void {
  around(explorer, 'createContextCallback', (proceed, args) => {
    const method = methodOf(args[0], args[4]);
    const resolve = proceed(...args) as Resolve;
    const wrapped = wrappers.resolver(method, resolve);
    const parts = Reflect.getMetadata(COMPOSITION, resolve) as { resolve: Resolve } | undefined;
    if (parts)
      Reflect.defineMetadata(COMPOSITION, { ...parts, resolve: wrappers.resolver(method, parts.resolve) }, wrapped);
    return wrapped;
  });
  around(explorer, 'createSubscriptionMetadata', (proceed, [driver, create, given, metadata, instance, ...rest]) => {
    const options = { ...(given as Hookable | undefined) };
    for (const name of ['filter', 'resolve']) {
      const callback = options[name];
      if (callback) options[name] = wrappers.eventCallback(methodOf(instance, metadata), callback);
    }
    return proceed(driver, create, options, metadata, instance, ...rest);
  });
}

function hookDriver(driver: Hookable, wrappers: ResolverWrappers): void {
  around(driver, 'start', (proceed, [given, ...rest]) => {
    const options = { ...(given as DriverOptions) };
    const endpoint = posix.join('/', options.prefix ?? '', options.path ?? 'graphql');
    wrappers.endpoint(endpoint);
    const socket = options.subscriptions?.['graphql-ws'];
    if (socket) {
      const own = socket === true ? {} : socket;
      const context = keepingHandshake(own.context ?? options.context, endpoint);
      options.subscriptions = { ...options.subscriptions, 'graphql-ws': { ...own, context } };
    }
    return proceed(options, ...rest);
  });
}

/** There are two signs, so that a version without one of them is not taken for an application without GraphQL. */
function isOfGraphQLModule(token: unknown): boolean {
  return (
    token === 'GqlModuleOptions' || (typeof token === 'function' && 'createContextCallback' in Object(token.prototype))
  );
}

/**
 * Gets between GraphQL and the resolvers, before the schema is built. A guard would not do: Nest runs none for a field
 * resolver, and none can give a resolver its scope. The providers are found by their methods, so that nothing is
 * imported and a bundler may rename their classes.
 */
export function hookResolvers(modules: ModulesContainer, wrappers: ResolverWrappers): void {
  for (const { providers } of modules.values()) {
    if (![...providers.keys()].some(isOfGraphQLModule)) continue;
    const having = (...methods: string[]): Hookable | undefined =>
      [...providers.values()]
        .map(({ instance }) => instance as Hookable | undefined)
        .find((instance) => methods.every((name) => typeof instance?.[name] === 'function'));
    const driver = having('start', 'mergeDefaultOptions') ?? {};
    if (hooked.has(driver)) continue;
    hookExplorer(having('createContextCallback') ?? {}, wrappers);
    hookDriver(driver, wrappers);
    hooked.add(driver);
  }
}
