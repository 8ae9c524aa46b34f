import { LazyModuleLoader, type ModulesContainer } from '@nestjs/core';
import { Injector } from '@nestjs/core/injector/injector.js';
import { claimProvider } from '../../authorization/call-refusal.js';
import { guardInstance } from '../../authorization/guard-instance.js';
import { checkedKeys, guardClass, guardReplacements } from '../../authorization/method-guard.js';
import { rulesOf } from '../../authorization/role-rules.js';
import type { ApplicationServices } from '../../mechanisms/contract/exchange.js';
import { requireMethod } from '../unsupported-version.js';
import { providersOf, providersUnder } from './providers.js';

const RISK = 'services cannot be protected';

let watchesInjector = false;

/**
 * Guards each instance as Nest makes it, before anything can call it. Nest has no hook for that which a module can set,
 * but whatever it builds, from a class or a factory and in any scope, gets its injected properties in this one method.
 */
export function guardNewInstances(): void {
  requireMethod('@nestjs/core', Injector.prototype, 'Injector.applyProperties', RISK);
  if (watchesInjector) return;
  const applyProperties = Reflect.get(Injector.prototype, 'applyProperties');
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
  const loader = providersUnder(modules, LazyModuleLoader)[0]?.instance as LazyModuleLoader;
  requireMethod('@nestjs/core', loader, 'LazyModuleLoader.load', RISK);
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
