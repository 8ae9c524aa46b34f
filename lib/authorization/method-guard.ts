import { ForbiddenException, type Type, UnauthorizedException } from '@nestjs/common';
import { CONTROLLER_WATERMARK } from '@nestjs/common/constants.js';
import { types } from 'node:util';
import { type ApplicationServices, Exchange } from '../authentication/exchange.js';
import { currentScope } from '../context/request-scope.js';
import { type Access, admits, both, PUBLIC } from './access.js';
import { methodRule, prototypesOf, ROLE_RULE, type RoleRule, SCOPE_RULE, STAND_IN } from './role-rules.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Nest and Node call these by themselves, with no caller, so a class's rule does not cover them. */
const CALLED_BY_FRAMEWORK = new Set<unknown>([
  'constructor',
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

const guardedMethods = new WeakSet<object>();
const applications = new WeakMap<object, ApplicationServices>();
/** Says the same on the instance, since Nest's `instrument` keeps a proxy of it, and its methods see either. */
const OWNER = Symbol('application');

function accessOf(type: Type, key: string | symbol): Access {
  // A controller's handlers are the guard's, which also knows the route, its constraints and the login pages.
  if (Reflect.hasOwnMetadata(CONTROLLER_WATERMARK, type)) return PUBLIC;
  let access = PUBLIC;
  for (const kind of [ROLE_RULE, SCOPE_RULE]) {
    const method = methodRule(kind, type, key);
    const classRule =
      method?.overridden === false || CALLED_BY_FRAMEWORK.has(key)
        ? undefined
        : (Reflect.getMetadata(kind, type) as RoleRule | undefined);
    access = both(access, both(method?.rule.access ?? PUBLIC, classRule?.access ?? PUBLIC));
  }
  return access;
}

function refusalOf(access: Access, instance: unknown): Error | undefined {
  const current = currentScope();
  const owner =
    applications.get(instance as object) ?? (instance as { [OWNER]?: ApplicationServices } | undefined)?.[OWNER];
  const scope = owner && current?.application && current.application !== owner ? undefined : current;
  if (admits(access, scope?.caller)) return undefined;
  (owner ?? scope?.application)?.events.emit({ type: 'denial', status: access.denied || scope?.caller ? 403 : 401 });
  // GraphQL shows an error's `extensions` to the client.
  if (access.denied || scope?.caller)
    return Object.assign(new ForbiddenException(), { extensions: { code: 'FORBIDDEN' } });
  const outage = scope instanceof Exchange ? scope.fault : undefined;
  return outage ?? Object.assign(new UnauthorizedException(), { extensions: { code: 'UNAUTHENTICATED' } });
}

/** The method behind a check of its caller. It keeps its name, its metadata, and whether it throws or rejects. */
export function guardMethod(target: object, key: string | symbol, method: Method, staticRule: Access = PUBLIC): Method {
  const declaring = target.constructor as Type;
  const byClass = new WeakMap<Type, Access>();
  const rejects = types.isAsyncFunction(method)
    ? !types.isGeneratorFunction(method)
    : Reflect.getMetadata('design:returntype', target, key) === Promise;
  const guarded = new Proxy(method, {
    apply(original: Method, instance: unknown, args: unknown[]): unknown {
      const type = instance instanceof declaring ? ((instance as object).constructor as Type) : declaring;
      const access = typeof target === 'function' ? staticRule : (byClass.get(type) ?? accessOf(type, key));
      byClass.set(type, access);
      const refusal = access === PUBLIC ? undefined : refusalOf(access, instance);
      if (!refusal) return Reflect.apply(original, instance, args);
      if (rejects) return Promise.reject(refusal);
      throw refusal;
    },
  });
  for (const name of Reflect.getOwnMetadataKeys(method))
    Reflect.defineMetadata(name, Reflect.getOwnMetadata(name, method), guarded);
  guardedMethods.add(guarded);
  return guarded;
}

/** Guards every method that a rule covers, inherited ones too. No superclass is changed. */
export function guardClass(type: Type): void {
  const own = type.prototype as object;
  const seen = new Set<string | symbol>();
  for (const prototype of prototypesOf(type)) {
    for (const key of Reflect.ownKeys(prototype)) {
      const descriptor = Reflect.getOwnPropertyDescriptor(prototype, key);
      const method: unknown = descriptor?.value;
      const isNearest = !seen.has(key);
      seen.add(key);
      if (!isNearest || typeof method !== 'function' || guardedMethods.has(method) || accessOf(type, key) === PUBLIC)
        continue;
      if (prototype !== own) Reflect.defineMetadata(STAND_IN, true, own, key);
      Reflect.defineProperty(own, key, { ...descriptor, value: guardMethod(own, key, method as Method) });
    }
  }
}

/** From here on, a caller of another application is nobody to this provider. */
export function claimProvider(instance: object, application: ApplicationServices): void {
  applications.set(instance, application);
  Reflect.defineProperty(instance, OWNER, { value: application, configurable: true });
}
