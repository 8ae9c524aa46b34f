import { RequestMethod, type Type, VersioningType } from '@nestjs/common';
import {
  HOST_METADATA,
  METHOD_METADATA,
  MODULE_PATH,
  PATH_METADATA,
  VERSION_METADATA,
} from '@nestjs/common/constants.js';
import { type ApplicationConfig, MetadataScanner, type ModulesContainer } from '@nestjs/core';
import { RoutePathFactory } from '@nestjs/core/router/route-path-factory.js';
import { markWrappers } from '../../authorization/declare-rule.js';
import type { RoutePolicies } from '../../authorization/resources/routes/route-policies.js';
import type { Route } from '../../authorization/resources/routes/route-table.js';
import { requireMethod, unsupportedVersion } from '../unsupported-version.js';

const RISK = 'the paths of routes are not known';

type PathMetadata = Parameters<RoutePathFactory['create']>[0];

function read<T>(key: string, target: object): T | undefined {
  return Reflect.getMetadata(key, target) as T | undefined;
}

function pathsOf(target: object): string[] {
  return [read<string | string[]>(PATH_METADATA, target) ?? []]
    .flat()
    .map((path) => (path.startsWith('/') ? path : `/${path}`));
}

/** Every route in the order of its declaration, with its policy compiled. */
export function discoverRoutes(modules: ModulesContainer, config: ApplicationConfig, policies: RoutePolicies): Route[] {
  const factory = new RoutePathFactory(config);
  requireMethod('@nestjs/core', factory, 'RoutePathFactory.create', RISK);
  if (!modules.applicationId) throw unsupportedVersion('@nestjs/core', 'ModulesContainer.applicationId', RISK);
  const scanner = new MetadataScanner();
  const versioningOptions = config.getVersioning();
  const routes: (Omit<Route, 'policy'> & { readonly callback: { name: string } })[] = [];
  markWrappers();

  const addController = (type: Type, instance: object | undefined, modulePath: string | undefined): void => {
    policies.addController(type);
    const controllerVersion: PathMetadata['controllerVersion'] =
      versioningOptions &&
      (read<PathMetadata['controllerVersion']>(VERSION_METADATA, type) ?? versioningOptions.defaultVersion);
    for (const key of scanner.getAllMethodNames(type.prototype as object)) {
      const declared = Reflect.get(type.prototype as object, key) as object;
      if (pathsOf(declared).length === 0) continue;
      const callback = ((instance && Reflect.get(instance, key)) ?? declared) as { name: string };
      policies.add(type, key, callback);
      const method = read<RequestMethod>(METHOD_METADATA, declared) ?? RequestMethod.GET;
      const methodVersion = read<PathMetadata['methodVersion']>(VERSION_METADATA, declared);
      const conditional =
        Boolean(read(HOST_METADATA, type)) ||
        Boolean(
          versioningOptions && versioningOptions.type !== VersioningType.URI && (methodVersion ?? controllerVersion),
        );
      const shared: PathMetadata = {
        modulePath,
        globalPrefix: config.getGlobalPrefix(),
        versioningOptions,
        controllerVersion,
        methodVersion,
      };
      for (const ctrlPath of pathsOf(type)) {
        for (const path of pathsOf(declared).flatMap((methodPath) =>
          factory.create({ ...shared, ctrlPath, methodPath }, method),
        )) {
          const handler = `${type.name}.${key}`;
          routes.push({ method: RequestMethod[method], path, handler, controller: type, key, callback, conditional });
        }
      }
    }
  };

  for (const { controllers, metatype } of modules.values()) {
    const modulePath =
      read<string>(MODULE_PATH + modules.applicationId, metatype) ?? read<string>(MODULE_PATH, metatype);
    for (const wrapper of controllers.values())
      addController(wrapper.metatype as Type, wrapper.instance as object | undefined, modulePath);
  }
  // Asked last, and as the guard asks: routes that share a function share a policy.
  return routes.map(({ callback, ...route }) => ({ ...route, policy: policies.get(route.controller, callback) }));
}
