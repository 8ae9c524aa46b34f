import type { Type } from '@nestjs/common';
import { prototypeChain, prototypeOf } from '../../places.js';

/** A class's members and its superclasses', by name. An accessor has no value. */
function membersOf(type: Type): [key: string, value: unknown][] {
  return prototypeChain(prototypeOf(type)).flatMap((prototype) =>
    Object.entries(Object.getOwnPropertyDescriptors(prototype)).map(([key, { value }]): [string, unknown] => [
      key,
      value,
    ]),
  );
}

function hasSameMetadata(method: unknown, handler: object): boolean {
  if (typeof method !== 'function') return false;
  const keys = [method, handler].flatMap((each): unknown[] => Reflect.getMetadataKeys(each));
  return keys.length > 0 && keys.every((key) => Reflect.getMetadata(key, method) === Reflect.getMetadata(key, handler));
}

/**
 * The methods that a handler may stand for. It may be a bound copy, or a wrapper by Nest's `instrument`, which has only
 * the name and the metadata of the method's function. A decorator may have given that function any name.
 */
export function keysOfHandler(type: Type, handler: { name: string }): string[] {
  const members = membersOf(type);
  const own = members.find(([, value]) => value === handler);
  if (own) return [own[0]];
  const unbound = (name: string): string => name.replace(/^(bound )+/, '');
  const name = unbound(handler.name);
  const named = members.filter(
    ([key, value]) => key === name || (typeof value === 'function' && unbound(value.name) === name),
  );
  const alike = named.filter(([, value]) => hasSameMetadata(value, handler));
  return [...new Set((alike.length > 0 ? alike : named).map(([key]) => key))];
}
