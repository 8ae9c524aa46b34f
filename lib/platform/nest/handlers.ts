import type { Type } from '@nestjs/common';
import { MetadataScanner, type ModulesContainer } from '@nestjs/core';

// The keys of @nestjs/websockets and @nestjs/microservices, which may not be installed.
const GATEWAY = 'websockets:is_gateway';
export const SOCKET_MESSAGE = 'message';
export const MESSAGE_PATTERN = 'microservices:pattern';

/** A method that a decorator has marked, with what the decorator says. */
export interface MarkedMethod {
  readonly key: string;
  readonly method: object;
  readonly mark: unknown;
}

export function methodsMarked(type: Type, metadataKey: string): MarkedMethod[] {
  return new MetadataScanner().getAllMethodNames(type.prototype as object).flatMap((key) => {
    const method = Reflect.get(type.prototype as object, key) as object;
    const mark: unknown = Reflect.getMetadata(metadataKey, method);
    return mark === undefined ? [] : [{ key, method, mark }];
  });
}

export function controllersOf(modules: ModulesContainer): Type[] {
  return [...modules.values()].flatMap(({ controllers }) =>
    [...controllers.values()].map(({ metatype }) => metatype as Type),
  );
}

export function gatewaysOf(modules: ModulesContainer): { readonly type: Type; readonly instance: object }[] {
  return [...modules.values()]
    .flatMap(({ providers }) => [...providers.values()])
    .filter(({ metatype }) => typeof metatype === 'function' && Reflect.hasMetadata(GATEWAY, metatype))
    .map(({ metatype, instance }) => ({ type: metatype as Type, instance: instance as object }));
}
