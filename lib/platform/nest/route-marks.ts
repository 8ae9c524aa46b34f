import type { Type } from '@nestjs/common';
import { GUARDS_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants.js';
import type { ApplicationConfig } from '@nestjs/core';
import { BY_GLOBAL_GUARD, BY_OPTION, type RouteMarks } from '../../authorization/resources/routes/route-policy.js';
import { SecurityGuard } from '../../authorization/security.guard.js';
import { readConfig } from './application-config.js';

export function isSecurityGuard(guard: unknown): boolean {
  return (
    guard === SecurityGuard ||
    guard instanceof SecurityGuard ||
    (guard as Type | undefined)?.prototype instanceof SecurityGuard
  );
}

/** Whether a `SecurityGuard`, or a class of them, has a `canActivate` of its own. */
export function isCustomGuard(guard: unknown): boolean {
  const holder = (typeof guard === 'function' ? guard.prototype : guard) as object;
  return Reflect.get(holder, 'canActivate') !== Reflect.get(SecurityGuard.prototype, 'canActivate');
}

export function guardsOf(target: unknown): readonly unknown[] {
  return (typeof target === 'function' && (Reflect.getMetadata(GUARDS_METADATA, target) as unknown[])) || [];
}

export function hasSecurityGuard(target: unknown): boolean {
  return guardsOf(target).some(isSecurityGuard);
}

function takesResponse(type: Type, key: string): boolean {
  const parameters = (Reflect.getMetadata(ROUTE_ARGS_METADATA, type, key) as object | undefined) ?? {};
  // Nest keys a parameter by its kind and position: 1 is @Res() and 2 is @Next().
  return Object.keys(parameters).some((parameter) => /^[12]:/.test(parameter));
}

export function routeMarks(protectAllRoutes: boolean, config: ApplicationConfig): RouteMarks {
  const { guards, scopedGuards } = readConfig(config);
  // A request-scoped guard with a `canActivate` of its own is left to decide for itself.
  const isGuarded =
    guards.some(isSecurityGuard) || scopedGuards.some((guard) => isSecurityGuard(guard) && !isCustomGuard(guard));
  const protectAll = protectAllRoutes ? BY_OPTION : isGuarded ? BY_GLOBAL_GUARD : undefined;
  return { protectAll, hasSecurityGuard, takesResponse };
}
