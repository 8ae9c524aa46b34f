import { INTERCEPTORS_METADATA } from '@nestjs/common/constants.js';
import { InterceptorsConsumer } from '@nestjs/core/interceptors/interceptors-consumer.js';
import { held, keepingScope } from '../../context/handler-scope.js';
import { currentScope } from '../../context/request-scope.js';
import { requireMethod } from '../unsupported-version.js';

// The key of @nestjs/cache-manager, which may not be installed.
const CACHE_KEY = 'cache_module:cache_key';

let isInstalled = false;

export function interceptorsOf(target: object): unknown[] {
  return (Reflect.getMetadata(INTERCEPTORS_METADATA, target) as unknown[] | undefined) ?? [];
}

/** Whether the handler's `@CacheKey()` is a function, which may tell callers apart. */
export function computesCacheKey(handler: object): boolean {
  return typeof Reflect.getMetadata(CACHE_KEY, handler) === 'function';
}

/**
 * Keeps a handler in its own call's scope, until it ends, whatever its interceptors do. No interceptor of ours could:
 * it would not learn when a handler ends that a timeout has given up on. Every transport uses this one class of Nest's,
 * and a call that has no interceptor or no scope passes through untouched.
 */
export function scopeHandlers(): void {
  const { prototype } = InterceptorsConsumer;
  const risk = 'a handler behind an interceptor could run as the wrong caller';
  requireMethod('@nestjs/core', prototype, 'InterceptorsConsumer.intercept', risk);
  if (isInstalled) return;
  const intercept = Reflect.get(prototype, 'intercept');
  isInstalled = true;
  prototype.intercept = function (interceptors, args, instance, callback, handler, type): Promise<unknown> {
    const scope = interceptors?.length > 0 ? currentScope() : undefined;
    if (!scope) return intercept.call(this, interceptors, args, instance, callback, handler, type);
    const chain = interceptors.map((interceptor) => keepingScope(interceptor, scope));
    return intercept.call(this, chain, args, instance, callback, () => held(scope, handler), type);
  };
}
