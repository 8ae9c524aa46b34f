import { type ProtectedApplication, protectsRoute } from '../../authorization/protections/protection-table.js';
import { BY_GLOBAL_GUARD, BY_GUARD, BY_OPTION } from '../../authorization/resources/routes/route-policy.js';
import { handlerOf, type Route } from '../../authorization/resources/routes/route-table.js';
import { guardsOf, isCustomGuard, isSecurityGuard } from '../../platform/nest/route-marks.js';

const SAYS_PUBLIC = /public|anonym|(skip|no|optional|without)[-_ ]?(auth|jwt|login)/i;

function isMarkedPublic(route: Route): boolean {
  return [route.controller, handlerOf(route)].some((target) =>
    Reflect.getMetadataKeys(target).some((key) => SAYS_PUBLIC.test(String(key)) && Reflect.getMetadata(key, target)),
  );
}

/** Whether a subclass has a way to answer before it asks `SecurityGuard`. One that only adds checks asks first. */
function mayAdmitAlone(guard: unknown): boolean {
  if (!isSecurityGuard(guard) || !isCustomGuard(guard)) return false;
  const holder = (typeof guard === 'function' ? guard.prototype : guard) as object;
  const [before = ''] = String(Reflect.get(holder, 'canActivate')).split(/super\.canActivate/);
  return /(return|\?)\s*(Promise\.resolve\(|of\()?(true|!0)|\|\|\s*\(?\s*(await\s*)?$/.test(before);
}

/** Warns where an application seems to open routes in a way of its own, which the module's guard would overrule. */
export function overruledOpenings(application: ProtectedApplication, globalGuards: readonly unknown[]): string[] {
  const overruled = application.accessMap.routes.routes.filter(({ policy }) =>
    [BY_GUARD, BY_GLOBAL_GUARD, BY_OPTION].includes(policy.decidedBy ?? ''),
  );
  const ownGuards = (route: Route): unknown[] => [route.controller, handlerOf(route)].flatMap(guardsOf);
  const marked = overruled.filter(
    (route) =>
      isMarkedPublic(route) &&
      (route.policy.decidedBy !== BY_GUARD || ownGuards(route).filter(isSecurityGuard).some(isCustomGuard)) &&
      protectsRoute(application, route),
  );
  const fix = 'A subclass of SecurityGuard can add checks, but cannot open a route. Use @PermitAll() to open one.';
  const handlers = [...new Set(marked.map(({ handler }) => handler))];
  if (handlers.length > 0)
    return [`These routes are marked as public, yet need a caller: ${handlers.join(', ')}. ${fix}`];

  const guards = overruled.length > 0 ? [...globalGuards, ...overruled.flatMap(ownGuards)] : [];
  const lenient = guards.find(mayAdmitAlone) as object | undefined;
  if (!lenient) return [];
  const { name } = typeof lenient === 'function' ? lenient : lenient.constructor;
  return [`${name} seems to let some requests in without a caller, yet they get 401. ${fix}`];
}
