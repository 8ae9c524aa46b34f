import type { CanActivate, NestInterceptor } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { requireMethod, unsupportedVersion } from '../unsupported-version.js';

const RISK = 'routes cannot be protected';
const METHODS = [
  'addGlobalGuard',
  'getGlobalGuards',
  'getGlobalRequestGuards',
  'getGlobalInterceptors',
  'getGlobalRequestInterceptors',
  'getGlobalPrefix',
  'getVersioning',
  'setIoAdapter',
];

/** What `main.ts` and the modules have set for the whole application. */
export interface GlobalSettings {
  readonly globalPrefix: string;
  readonly guards: readonly unknown[];
  /** The classes of the request-scoped ones. */
  readonly scopedGuards: readonly unknown[];
  /** Instances, and the classes of the request-scoped ones. */
  readonly interceptors: readonly unknown[];
  readonly prefersSpecificRoutes: boolean;
}

export function readConfig(config: ApplicationConfig): GlobalSettings {
  const scopedInterceptors = config.getGlobalRequestInterceptors().map(({ metatype }) => metatype);
  return {
    globalPrefix: config.getGlobalPrefix(),
    guards: config.getGlobalGuards(),
    scopedGuards: config.getGlobalRequestGuards().map(({ metatype }) => metatype),
    interceptors: [...config.getGlobalInterceptors(), ...scopedInterceptors],
    // Nest 11 has no such strategy.
    prefersSpecificRoutes: (config as Partial<ApplicationConfig>).getRouteResolutionStrategy?.() === 'specificity',
  };
}

/** Not as APP_GUARD, which would come after the root module's own guards. It is the boot's first use of `config`. */
export function addFirstGuard(config: ApplicationConfig, guard: CanActivate): void {
  for (const method of METHODS) requireMethod('@nestjs/core', config, `ApplicationConfig.${method}`, RISK);
  config.addGlobalGuard(guard);
}

export function addFirstInterceptor(config: ApplicationConfig, interceptor: NestInterceptor): void {
  config.getGlobalInterceptors().unshift(interceptor);
  if (config.getGlobalInterceptors()[0] !== interceptor)
    throw unsupportedVersion('@nestjs/core', 'list of global interceptors to add to', 'secureResponse would not run');
}
