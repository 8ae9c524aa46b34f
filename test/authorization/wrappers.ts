import type { TestApplication } from '../support/application.js';

/** Replaces a method, as decorators for timing or transactions do. */
export function Wrapped(_target, _key, descriptor: PropertyDescriptor) {
  const method = descriptor.value;
  descriptor.value = function wrapper(...args) {
    return method.apply(this, args);
  };
}

export function WrappedWithMetadata(target, key, descriptor: PropertyDescriptor) {
  const method = descriptor.value;
  Wrapped(target, key, descriptor);
  for (const name of Reflect.getMetadataKeys(method))
    Reflect.defineMetadata(name, Reflect.getMetadata(name, method), descriptor.value);
}

/** As `applyMixins` in TypeScript's handbook does. */
export function copyWithConstructor(target: Function, mixin: Function) {
  Object.defineProperties(target.prototype, Object.getOwnPropertyDescriptors(mixin.prototype));
}

export function copyMethods(target: Function, mixin: Function) {
  copyWithConstructor(target, mixin);
  target.prototype.constructor = target;
}

/** What the module has logged. */
export function warnings(app: TestApplication) {
  return app.logs.filter((line) => line.endsWith(' Security'));
}
