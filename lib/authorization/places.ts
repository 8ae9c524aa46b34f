import type { Type } from '@nestjs/common';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Where a method was declared. Rules are kept there, since another decorator may replace the function. */
export interface Place {
  /** A prototype, or the class of a static method. */
  readonly target: object;
  readonly key: string | symbol;
}

/** On a function, so that whatever copies the function or its metadata also says where its rules are. */
const ORIGINS = 'jakarta-security:origins';
const classes = new WeakMap<object, Type>();

/** The object and those that it inherits from, without `Object.prototype`. */
export function prototypeChain(prototype: object): object[] {
  const chain: object[] = [];
  for (let link: object | null = prototype; link && Reflect.getPrototypeOf(link); link = Reflect.getPrototypeOf(link))
    chain.push(link);
  return chain;
}

export function isWithin(prototype: object, ancestor: object): boolean {
  return prototype === ancestor || Object.prototype.isPrototypeOf.call(ancestor, prototype);
}

/** Gives the class's prototype, and remembers whose it is: a mixin may overwrite its `constructor`. */
export function prototypeOf(type: Type): object {
  const prototype = type.prototype as object;
  if (!classes.has(prototype)) classes.set(prototype, type);
  return prototype;
}

export function classOf(prototype: object): Type | undefined {
  const type = classes.get(prototype) ?? (methodAt(prototype, 'constructor') as Type | undefined);
  return type?.prototype === prototype ? type : undefined;
}

export function nameOf(target: object, key?: string | symbol): string {
  const { name } = typeof target === 'function' ? target : (classOf(target) ?? target.constructor);
  return key === undefined ? name : `${name}.${String(key)}`;
}

/** An object's own method. No getter is run. */
export function methodAt(target: object, key: string | symbol): Method | undefined {
  const value: unknown = Reflect.getOwnPropertyDescriptor(target, key)?.value;
  return typeof value === 'function' ? (value as Method) : undefined;
}

/** Each method that an instance inherits, with the prototype that holds it. */
export function methodsOf(prototype: object): (Place & { readonly method: Method })[] {
  const seen = new Set<string | symbol>(['constructor']);
  return prototypeChain(prototype).flatMap((target) =>
    Reflect.ownKeys(target).flatMap((key) => {
      const method = seen.has(key) ? undefined : methodAt(target, key);
      seen.add(key);
      return method ? [{ target, key, method }] : [];
    }),
  );
}

export function originsOf(method: object | undefined): readonly Place[] {
  return (method && (Reflect.getOwnMetadata(ORIGINS, method) as Place[] | undefined)) ?? [];
}

export function addOrigin(method: object, { target, key }: Place): void {
  const origins = originsOf(method);
  if (!origins.some((origin) => origin.target === target && origin.key === key))
    Reflect.defineMetadata(ORIGINS, [...origins, { target, key }], method);
}

/** The same method under an identity of its own, so that its metadata can differ. */
export function copyOf(method: Method, traps: ProxyHandler<Method> = {}, metadataOf: object = method): Method {
  const copy = new Proxy(method, traps);
  for (const name of Reflect.getOwnMetadataKeys(metadataOf))
    Reflect.defineMetadata(name, Reflect.getOwnMetadata(name, metadataOf), copy);
  return copy;
}
