import { CONTROLLER_WATERMARK, PATH_METADATA } from '@nestjs/common/constants.js';
import { types } from 'node:util';
import { type Access, PUBLIC, restricts } from './access.js';
import { refusalOfCall } from './call-refusal.js';
import {
  addOrigin,
  classOf,
  copyOf,
  isWithin,
  type Method,
  methodAt,
  methodsOf,
  originsOf,
  type Place,
} from './places.js';
import { accessOfAll, allMethodRules, type Rule, RULE_KINDS, ruleAt, rulesFor, STAND_IN } from './role-rules.js';

/** Nest and Node call these by themselves, with no caller, so a class's rule does not cover them. */
const CALLED_BY_FRAMEWORK = new Set<unknown>([
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
  'afterInit',
  'handleConnection',
  'handleDisconnect',
  'toString',
  'toJSON',
  Symbol.for('nodejs.util.inspect.custom'),
]);

/** The functions that have been put in a method's place. */
const standIns = new WeakMap<object, Place & { readonly original: Method; readonly checks: boolean }>();

export function isController(prototype: object): boolean {
  const type = classOf(prototype);
  return type !== undefined && Reflect.hasOwnMetadata(CONTROLLER_WATERMARK, type);
}

/** The rules for calling a method of a provider. */
export function callRules(target: object, key: string | symbol): Rule[] {
  if (typeof target === 'function') return RULE_KINDS.flatMap((kind) => ruleAt(kind, target, key) ?? []);
  return CALLED_BY_FRAMEWORK.has(key) ? allMethodRules(target, key) : rulesFor(target, key);
}

function accessOf(target: object, key: string | symbol): Access {
  // A controller's handlers are the guard's, which also knows the route, its constraints and the login pages.
  const access = isController(target) ? PUBLIC : accessOfAll(callRules(target, key));
  return restricts(access) ? access : PUBLIC;
}

function checkOfCaller({ target, key }: Place, method: Method): ProxyHandler<Method> {
  const byPrototype = new WeakMap<object, Access>();
  const rejects = types.isAsyncFunction(method)
    ? !types.isGeneratorFunction(method)
    : Reflect.getMetadata('design:returntype', target, key) === Promise;
  return {
    apply(original: Method, instance: unknown, args: unknown[]): unknown {
      const inherits = typeof instance === 'object' && Object.prototype.isPrototypeOf.call(target, instance as object);
      const prototype = inherits ? (Reflect.getPrototypeOf(instance as object) as object) : target;
      let access = byPrototype.get(prototype);
      if (!access) byPrototype.set(prototype, (access = accessOf(prototype, key)));
      const refusal = access === PUBLIC ? undefined : refusalOfCall(access, instance, prototype, key);
      if (!refusal) return Reflect.apply(original, instance, args);
      if (rejects) return Promise.reject(refusal);
      throw refusal;
    },
  };
}

/**
 * The method as a function that takes its rules along when it is copied. It keeps its name, its metadata, and whether
 * it throws or rejects.
 * @param checks Whether it checks its caller.
 */
export function guardMethod(place: Place, method: Method, checks: boolean): Method {
  const known = standIns.get(method);
  const earlier = known?.target === place.target && known.key === place.key ? known : undefined;
  if (earlier && (earlier.checks || !checks)) return method;
  const original = earlier?.original ?? method;
  const guarded = copyOf(original, checks ? checkOfCaller(place, original) : {}, method);
  if (typeof place.target !== 'function') addOrigin(guarded, place);
  standIns.set(guarded, { target: place.target, key: place.key, original, checks });
  return guarded;
}

/**
 * For a rule that checks no caller. The method stays the same function, since whoever calls a decorator by hand may not
 * put its descriptor back, and the guards and routes that are added to it afterwards would be lost.
 */
export function markMethod(place: Place, method: Method): Method {
  const { target, key } = place;
  const isReplaced = (methodAt(target, key) ?? method) !== method;
  if (isReplaced || standIns.has(method)) return guardMethod(place, method, false);
  if (typeof target !== 'function') addOrigin(method, place);
  standIns.set(method, { target, key, original: method, checks: false });
  return method;
}

/** Whether an inherited method checks what this class asks, even when it is called without its instance. */
function isCheckedAbove(prototype: object, key: string | symbol, method: Method): boolean {
  const above = standIns.get(method);
  if (!above?.checks || above.key !== key || !isWithin(prototype, above.target)) return false;
  const checked = isController(above.target) ? [] : callRules(above.target, key);
  return callRules(prototype, key).every((rule) => checked.includes(rule));
}

/** A gateway's hook gets its caller from a wrapper around the check, so a check around that wrapper would see nobody. */
function isScopedHook(key: string | symbol, method: Method): boolean {
  const isHook = key === 'handleConnection' || key === 'handleDisconnect';
  return isHook && !standIns.has(method) && originsOf(method).some((origin) => origin.key === key);
}

/** Guards every method that a rule covers, inherited ones too. No superclass is changed. */
export function guardClass(prototype: object): void {
  for (const { target, key, method } of methodsOf(prototype)) {
    const hasRules = accessOfAll(callRules(prototype, key)) !== PUBLIC && !isScopedHook(key, method);
    const checks = hasRules && accessOf(prototype, key) !== PUBLIC;
    if (target !== prototype) {
      // Nest registers a class's own routes first, so to keep their order all inherited ones move, or none.
      const isRoute = Reflect.hasMetadata(PATH_METADATA, method);
      if (!isRoute && (!checks || isCheckedAbove(prototype, key, method))) continue;
      Reflect.defineMetadata(STAND_IN, true, prototype, key);
    } else if (!hasRules) continue;
    const value = hasRules ? guardMethod({ target: prototype, key }, method, checks) : method;
    Reflect.defineProperty(prototype, key, { ...Reflect.getOwnPropertyDescriptor(target, key), value });
  }
}

/** The keys of the methods whose callers are checked. */
export function checkedKeys(prototype: object): (string | symbol)[] {
  return methodsOf(prototype)
    .map(({ key }) => key)
    .filter((key) => accessOf(prototype, key) !== PUBLIC);
}

/** Guards the functions that an instance has put in place of these methods. */
export function guardReplacements(instance: object, keys: readonly (string | symbol)[]): void {
  const target = Reflect.getPrototypeOf(instance) as object;
  for (const key of keys) {
    const method = methodAt(instance, key);
    if (method && !isScopedHook(key, method))
      Reflect.defineProperty(instance, key, { value: guardMethod({ target, key }, method, true) });
  }
}
