import { types } from 'node:util';
import type { PassportStrategyLike } from './passport-options.js';

function isBound(method: unknown): boolean {
  return !types.isProxy(method) && /\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(method));
}

/**
 * A strategy must run with an object of the request's own as `this`. The proxy that Nest's `instrument` makes of a
 * provider binds each method to a single object, so a copy of what is behind it is used. Any other proxy keeps its say.
 */
export function unwrapped(strategy: PassportStrategyLike): PassportStrategyLike {
  return types.isProxy(strategy) && isBound(Reflect.get(strategy, 'authenticate'))
    ? (Object.create(
        Reflect.getPrototypeOf(strategy),
        Object.getOwnPropertyDescriptors(strategy),
      ) as PassportStrategyLike)
    : strategy;
}
