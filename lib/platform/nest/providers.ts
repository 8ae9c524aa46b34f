import type { InjectionToken, Type } from '@nestjs/common';
import { PARAMTYPES_METADATA, SELF_DECLARED_DEPS_METADATA } from '@nestjs/common/constants.js';
import { DiscoveryService, type ModulesContainer } from '@nestjs/core';
import { prototypeOf } from '../../authorization/places.js';
import { SOCKET_MESSAGE } from './handlers.js';

// The keys of @nestjs/graphql, which may not be installed.
const RESOLVER_MARKS = ['graphql:resolver_type', 'graphql:resolve_property', 'graphql:resolve_reference'];

/** Whether Nest calls this method of a provider for a socket's message or a GraphQL field. */
export function isProviderHandler(method: object): boolean {
  return [SOCKET_MESSAGE, ...RESOLVER_MARKS].some((mark) => Reflect.hasMetadata(mark, method));
}

/** What each module provides under this token. */
export function providersUnder(
  modules: ModulesContainer,
  token: InjectionToken,
): ReturnType<DiscoveryService['getProviders']> {
  return new DiscoveryService(modules).getProviders().filter((provider) => provider.token === token);
}

/** What Nest would give a class's constructor, or `undefined` if no decorator has told Nest. */
export function dependenciesOf(type: Type): InjectionToken[] | undefined {
  const declared = Reflect.getMetadata(PARAMTYPES_METADATA, type) as InjectionToken[] | undefined;
  const injected: unknown = Reflect.getMetadata(SELF_DECLARED_DEPS_METADATA, type);
  if (!declared && !injected) return undefined;
  const tokens = [...(declared ?? [])];
  for (const { index, param } of (injected ?? []) as { index: number; param: InjectionToken }[]) tokens[index] = param;
  return tokens;
}

/** The providers whose class is known. That of a scoped factory is not, until it has run. */
export function providersOf(modules: ModulesContainer): { prototype: object; instance: object | undefined }[] {
  return new DiscoveryService(modules).getProviders().flatMap(({ instance: value, metatype, inject }) => {
    const instance = typeof value === 'object' && value !== null ? (value as object) : undefined;
    const declared = !inject && metatype?.prototype ? prototypeOf(metatype as Type) : undefined;
    const prototype = (instance && Reflect.getPrototypeOf(instance)) ?? declared;
    return prototype ? [{ prototype, instance }] : [];
  });
}
