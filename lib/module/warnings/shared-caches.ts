import { methodAt, prototypeChain } from '../../authorization/places.js';
import { type ProtectedApplication, protectsRoute } from '../../authorization/protections/protection-table.js';
import { handlerOf } from '../../authorization/resources/routes/route-table.js';
import { computesCacheKey, interceptorsOf } from '../../platform/nest/interceptors.js';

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

/** Warns of a `CacheInterceptor` that would give one caller's answer to the next. */
export function sharedCaches(application: ProtectedApplication, globalInterceptors: readonly unknown[]): string[] {
  if (globalInterceptors.some(cachesByUrl)) return [`The global CacheInterceptor ${ADVICE}`];

  const cached = application.accessMap.routes.routes.filter((route) => {
    const handler = handlerOf(route);
    return (
      [route.controller, handler].flatMap(interceptorsOf).some(cachesByUrl) &&
      ['GET', 'ALL'].includes(route.method) &&
      !computesCacheKey(handler) &&
      protectsRoute(application, route)
    );
  });
  const handlers = [...new Set(cached.map(({ handler }) => handler))];
  return handlers.length > 0 ? [`The CacheInterceptor on the protected ${handlers.join(', ')} ${ADVICE}`] : [];
}
