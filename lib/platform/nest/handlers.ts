import type { Type } from '@nestjs/common';
import { PATH_METADATA } from '@nestjs/common/constants.js';
import { DiscoveryService, MetadataScanner, type ModulesContainer } from '@nestjs/core';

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

/** Whether Nest calls this method of a controller for a request or a microservice's message. */
export function isControllerHandler(method: object): boolean {
  return [PATH_METADATA, MESSAGE_PATTERN].some((mark) => Reflect.hasMetadata(mark, method));
}

export function controllersOf(modules: ModulesContainer): Type[] {
  return new DiscoveryService(modules).getControllers().map(({ metatype }) => metatype as Type);
}

export function gatewaysOf(modules: ModulesContainer): { readonly type: Type; readonly instance: object }[] {
  return new DiscoveryService(modules)
    .getProviders()
    .filter(({ metatype }) => typeof metatype === 'function' && Reflect.hasMetadata(GATEWAY, metatype))
    .map(({ metatype, instance }) => ({ type: metatype as Type, instance: instance as object }));
}
