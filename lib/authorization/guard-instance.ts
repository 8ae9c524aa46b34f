import { checkedKeys, guardClass, guardReplacements, isController } from './method-guard.js';
import { methodAt, methodsOf } from './places.js';
import { rulesOf } from './role-rules.js';

/** By prototype, the methods for which an instance's own function matters. A scoped provider is made for each request. */
const watchedKeys = new WeakMap<object, readonly (string | symbol)[]>();
const replacedKeys = new WeakMap<object, readonly string[]>();

function keysToWatch(prototype: object): readonly (string | symbol)[] {
  if (isController(prototype)) return methodsOf(prototype).map(({ key }) => key);
  if (rulesOf(prototype).length === 0) return [];
  guardClass(prototype);
  return checkedKeys(prototype);
}

/** The methods of a controller that an instance has replaced with this function. */
export function keysReplacedBy(handler: object): readonly string[] {
  return replacedKeys.get(handler) ?? [];
}

/**
 * Guards what no decorator has seen: the methods that the instance's class adds to a decorated one, and the functions
 * that the instance has in place of methods.
 */
export function guardInstance(instance: unknown): void {
  const prototype = typeof instance === 'object' && instance !== null ? Reflect.getPrototypeOf(instance) : null;
  if (!prototype) return;
  let keys = watchedKeys.get(prototype);
  if (!keys) watchedKeys.set(prototype, (keys = keysToWatch(prototype)));
  if (keys.length === 0) return;
  if (!isController(prototype)) return guardReplacements(instance as object, keys);

  for (const key of keys) {
    const handler = methodAt(instance as object, key);
    if (handler && typeof key === 'string' && !keysReplacedBy(handler).includes(key))
      replacedKeys.set(handler, [...keysReplacedBy(handler), key]);
  }
}
