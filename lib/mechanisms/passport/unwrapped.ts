import { types } from 'node:util';

/**
 * A strategy must run with an object of the request's own as `this`. The proxy that Nest's `instrument` makes of a
 * provider binds each method to a single object, so a copy of what is behind it is used.
 */
export function unwrapped<T extends object>(strategy: T): T {
  return types.isProxy(strategy)
    ? (Object.create(Reflect.getPrototypeOf(strategy), Object.getOwnPropertyDescriptors(strategy)) as T)
    : strategy;
}
