import { INTERCEPTORS_METADATA } from '@nestjs/common/constants.js';
import type { ApplicationConfig } from '@nestjs/core';
import { methodAt, prototypeChain } from '../../authorization/places.js';
import { type ProtectedApplication, protectsRoute } from '../../authorization/protections/protection-table.js';

// The key of @nestjs/cache-manager, which may not be installed.
const CACHE_KEY = 'cache_module:cache_key';
const ADVICE =
  "keys its answers by the URL, so one caller can get another's. Extend it with a trackBy() that adds the caller's source and name to the key.";

/** Known by its shape, since a bundler may have renamed it. */
function cachesByUrl(interceptor: unknown): boolean {
  const holder: unknown = typeof interceptor === 'function' ? interceptor.prototype : interceptor;
  if (typeof holder !== 'object' || holder === null) return false;
  const [tracker, ...replaced] = prototypeChain(holder).filter((link) => methodAt(link, 'trackBy'));
  return (
    tracker !== undefined &&
    replaced.length === 0 &&
    ['isRequestCacheable', 'setHeadersWhenHttp'].every((name) => methodAt(tracker, name))
  );
}

function interceptorsOf(target: object): unknown[] {
  return (Reflect.getMetadata(INTERCEPTORS_METADATA, target) as unknown[] | undefined) ?? [];
}

/** Warns of a `CacheInterceptor` that would give one caller's answer to the next. */
export function sharedCaches(application: ProtectedApplication, config: ApplicationConfig): string[] {
  const scoped = config.getGlobalRequestInterceptors().map(({ metatype }) => metatype);
  if ([...config.getGlobalInterceptors(), ...scoped].some(cachesByUrl))
    return [`The global CacheInterceptor ${ADVICE}`];

  const cached = application.accessMap.routes.routes.filter((route) => {
    const handler = Reflect.get(route.controller.prototype as object, route.key) as object;
    return (
      [route.controller, handler].flatMap(interceptorsOf).some(cachesByUrl) &&
      ['GET', 'ALL'].includes(route.method) &&
      typeof Reflect.getMetadata(CACHE_KEY, handler) !== 'function' &&
      protectsRoute(application, route)
    );
  });
  const handlers = [...new Set(cached.map(({ handler }) => handler))];
  return handlers.length > 0 ? [`The CacheInterceptor on the protected ${handlers.join(', ')} ${ADVICE}`] : [];
}
