import type { Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { prototypeOf } from '../../authorization/places.js';
import { SOCKET_MESSAGE } from './handlers.js';

// The keys of @nestjs/graphql, which may not be installed.
const RESOLVER_MARKS = ['graphql:resolver_type', 'graphql:resolve_property', 'graphql:resolve_reference'];

/** Whether Nest calls this method of a provider for a socket's message or a GraphQL field. */
export function isProviderHandler(method: object): boolean {
  return [SOCKET_MESSAGE, ...RESOLVER_MARKS].some((mark) => Reflect.hasMetadata(mark, method));
}

/** The providers whose class is known. That of a scoped factory is not, until it has run. */
export function providersOf(modules: ModulesContainer): { prototype: object; instance: object | undefined }[] {
  return [...modules.values()]
    .flatMap(({ providers }) => [...providers.values()])
    .flatMap(({ instance: value, metatype, inject }) => {
      const instance = typeof value === 'object' && value !== null ? (value as object) : undefined;
      const declared = !inject && metatype?.prototype ? prototypeOf(metatype as Type) : undefined;
      const prototype = (instance && Reflect.getPrototypeOf(instance)) ?? declared;
      return prototype ? [{ prototype, instance }] : [];
    });
}
