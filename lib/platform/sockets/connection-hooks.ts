import type { Type } from '@nestjs/common';
import { runHeld } from '../../context/request-scope.js';
import { visits } from './visit.js';

type Hook = (this: object, client: object, ...rest: unknown[]) => unknown;

const wrappers = new WeakSet<Hook>();

function scoped(hook: Hook, isFarewell: boolean): Hook {
  const wrapper: Hook = function (client, ...rest) {
    const visit = visits.get(client);
    if (!visit) return hook.call(this, client, ...rest);
    return visit.refusalBy(this.constructor as Type)
      ? undefined
      : runHeld(isFarewell ? visit.farewellScope() : visit.scope, () => hook.call(this, client, ...rest));
  };
  for (const key of Reflect.getOwnMetadataKeys(hook) as unknown[])
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, hook), wrapper);
  wrappers.add(wrapper);
  return Object.defineProperty(wrapper, 'name', { value: hook.name });
}

/**
 * Runs a gateway's two hooks as the caller of the handshake, and not at all for a client that only another gateway on
 * the same server has admitted. The prototype is changed, since a request-scoped gateway has no instance yet.
 */
export function scopeConnectionHooks(type: Type, instance: object): void {
  for (const name of ['handleConnection', 'handleDisconnect']) {
    const owner = Object.hasOwn(instance, name) ? instance : (type.prototype as object);
    const hook = Reflect.get(owner, name) as Hook | undefined;
    if (typeof hook === 'function' && !wrappers.has(hook))
      Object.defineProperty(owner, name, {
        value: scoped(hook, name === 'handleDisconnect'),
        writable: true,
        configurable: true,
      });
  }
}
