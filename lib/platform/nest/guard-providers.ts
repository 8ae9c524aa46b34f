import type { Type } from '@nestjs/common';
import { LazyModuleLoader, type ModulesContainer } from '@nestjs/core';
import { Injector } from '@nestjs/core/injector/injector.js';
import { claimProvider } from '../../authorization/call-refusal.js';
import { guardInstance } from '../../authorization/guard-instance.js';
import { checkedKeys, guardClass, guardReplacements } from '../../authorization/method-guard.js';
import { rulesOf } from '../../authorization/role-rules.js';
import { SecurityConfigurationError } from '../../base/security-error.js';
import type { ApplicationServices } from '../../mechanisms/contract/exchange.js';
import { providersOf } from './providers.js';

let watchesInjector = false;

function missing(member: string): SecurityConfigurationError {
  return new SecurityConfigurationError(
    `This version of @nestjs/core has no ${member}, so services cannot be protected. Use version 11 or 12.`,
  );
}

/**
 * Guards each instance as Nest makes it, before anything can call it. Nest has no hook for that which a module can set,
 * but whatever it builds, from a class or a factory and in any scope, gets its injected properties in this one method.
 */
export function guardNewInstances(): void {
  if (watchesInjector) return;
  const applyProperties: unknown = Reflect.get(Injector.prototype, 'applyProperties');
  if (typeof applyProperties !== 'function') throw missing('Injector.applyProperties');
  Injector.prototype.applyProperties = function (this: Injector, instance, properties): void {
    Reflect.apply(applyProperties, this, [instance, properties]);
    guardInstance(instance);
  };
  watchesInjector = true;
}

/**
 * Guards the providers as they are at this moment, those that Nest was given ready-made too, and gives the roles that
 * they name.
 */
export function guardProviders(modules: ModulesContainer, application: ApplicationServices): string[] {
  return providersOf(modules).flatMap(({ prototype, instance }) => {
    const rules = rulesOf(prototype);
    if (rules.length === 0) return [];
    guardClass(prototype);
    if (instance) {
      guardReplacements(instance, checkedKeys(prototype));
      claimProvider(instance, application);
    }
    return rules.flatMap((rule) => rule.roles);
  });
}

/** Calls `loaded` before whoever asked for a lazy module gets it, if the module is new. */
export function afterLazyLoads(modules: ModulesContainer, loaded: () => void): void {
  const loader = Array.from(modules.values(), ({ providers }) => providers.get(LazyModuleLoader as Type)).find(Boolean)
    ?.instance as LazyModuleLoader | undefined;
  if (typeof loader?.load !== 'function') throw missing('LazyModuleLoader.load');
  const load = loader.load.bind(loader);
  const known = new WeakSet<object>();
  loader.load = async (...args): ReturnType<typeof load> => {
    const moduleRef = await load(...args);
    if (moduleRef && !known.has(moduleRef)) {
      loaded();
      known.add(moduleRef);
    }
    return moduleRef;
  };
}
