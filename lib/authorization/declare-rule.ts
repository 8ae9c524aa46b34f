import { type Type, UseGuards } from '@nestjs/common';
import { SecurityConfigurationError } from '../base/security-error.js';
import { roleDecoratorGuard } from './access-enforcer.js';
import { restricts } from './access.js';
import { guardClass, guardMethod, markMethod } from './method-guard.js';
import { addOrigin, type Method, methodAt, methodsOf, nameOf, originsOf, type Place, prototypeOf } from './places.js';
import { opens, type Rule, ruleAt } from './role-rules.js';

interface Declaration {
  readonly target: WeakRef<object>;
  readonly key: string | symbol;
  /** The function that the decorator was given, which other classes may share. */
  readonly given: WeakRef<Method>;
}

const declarations = new Set<Declaration>();

function watch({ target, key }: Place, given: Method): void {
  declarations.add({ target: new WeakRef(target), key, given: new WeakRef(given) });
}

/**
 * Leads back to their rules the functions that later decorators have put around a method without its metadata, since a
 * mixin may have copied those. Call it at boot, when every class is complete.
 */
export function markWrappers(): void {
  for (const declaration of declarations) {
    const { key, given } = declaration;
    const target = declaration.target.deref();
    if (!target) declarations.delete(declaration);
    const method = target && methodAt(target, key);
    if (method && method !== given.deref() && originsOf(method).length === 0) addOrigin(method, { target, key });
  }
}

/** The decorator that puts a rule on a class or a method. */
export function ruleDecorator(says: Omit<Rule, 'site'>): ClassDecorator & MethodDecorator {
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void => {
    const rule: Rule = { ...says, site: nameOf(target, key) };
    const { kind, label, access, site } = rule;
    const method = descriptor?.value as Method | undefined;
    if (key !== undefined && typeof method !== 'function') {
      throw new SecurityConfigurationError(`${label} goes on a class or a method, and ${String(key)} is neither.`);
    }
    if (ruleAt(kind, target, key)) {
      throw new SecurityConfigurationError(`${site} has ${label} and another decorator of its kind. Keep one.`);
    }
    Reflect.defineMetadata(kind.metadataKey, rule, target, key as string);
    if (restricts(access)) (UseGuards(roleDecoratorGuard) as (...target: unknown[]) => void)(target, key, descriptor);
    if (key !== undefined && descriptor && method) {
      const place = { target, key };
      descriptor.value = restricts(access) ? guardMethod(place, method, true) : markMethod(place, method);
      if (!opens(rule)) watch(place, method);
    } else {
      const prototype = prototypeOf(target as Type);
      // Another decorator may give the prototype a new constructor.
      Reflect.defineMetadata(kind.metadataKey, rule, prototype);
      if (opens(rule)) return;
      guardClass(prototype);
      for (const { method: own, ...place } of methodsOf(prototype)) if (place.target === prototype) watch(place, own);
    }
  };
}
