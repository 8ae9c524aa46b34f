import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { ApolloDriver } from '@nestjs/apollo';
import { ApplicationConfig, LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import { Injector } from '@nestjs/core/injector/injector.js';
import { InterceptorsConsumer } from '@nestjs/core/interceptors/interceptors-consumer.js';
import { RoutePathFactory } from '@nestjs/core/router/route-path-factory.js';
import { GraphQLModule, Query, Resolver } from '@nestjs/graphql';
import { ExpressAdapter } from '@nestjs/platform-express';
import { WebSocketGateway } from '@nestjs/websockets';
import express from 'express';
import { Namespace, Server } from 'socket.io';
import { type ApplicationSetup, closeApplications, type Platform, startApplication } from '../support/application.js';

@WebSocketGateway({ connectionStateRecovery: {} })
class Inbox {}

@WebSocketGateway({ connectionStateRecovery: {}, namespace: /^\/team-\d+$/ })
class TeamInbox {}

@Resolver()
class Greeter {
  @Query(() => String)
  greeting() {
    return 'hello';
  }
}

const restorers: (() => unknown)[] = [];

function restore() {
  for (const restorer of restorers.splice(0)) restorer();
  jest.restoreAllMocks();
}

afterEach(async () => {
  restore();
  await closeApplications();
});

function remove(holder: object, key: string) {
  const member = Object.getOwnPropertyDescriptor(holder, key)!;
  Reflect.deleteProperty(holder, key);
  restorers.push(() => Object.defineProperty(holder, key, member));
}

function hideSymbol(description: string) {
  const list = Object.getOwnPropertySymbols;
  jest
    .spyOn(Object, 'getOwnPropertySymbols')
    .mockImplementation((holder) => list(holder).filter((symbol) => symbol.description !== description));
}

function hideMetadata(hidden: string) {
  const has = Reflect.hasMetadata;
  jest.spyOn(Reflect, 'hasMetadata').mockImplementation((key, ...rest) => key !== hidden && has(key, ...rest));
}

function hideRoutesOfLayers() {
  const { prototype } = express.Router;
  const { route } = prototype;
  jest.spyOn(prototype, 'route').mockImplementation(function (this: { stack: { route?: unknown }[] }, path) {
    const made = route.call(this, path);
    delete this.stack.at(-1)!.route;
    return made;
  });
}

const graphqlProviders: { name?: string; prototype: object }[] = Reflect.getMetadata('providers', GraphQLModule);
const explorer = graphqlProviders.find(({ name }) => name === 'ResolversExplorerService')!.prototype;
const graphql = () => ({
  imports: [GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true })],
  providers: [Greeter],
});
const sockets = () => ({ providers: [Inbox] });
const mechanism = { validateRequest: () => 'NOT_DONE' as const, secureResponse: () => 'SUCCESS' as const };

type Row = [name: string, member: string, takeAway: () => unknown, setup?: () => ApplicationSetup, on?: Platform];

const method = (name: string, member: string, holder: object, setup?: Row[3]): Row => [
  name,
  member,
  () => remove(holder, member.split('.').at(-1)!),
  setup,
];

const rows: Row[] = [
  method('@nestjs/core', 'Injector.applyProperties', Injector.prototype),
  method('@nestjs/core', 'LazyModuleLoader.load', LazyModuleLoader.prototype),
  method('@nestjs/core', 'InterceptorsConsumer.intercept', InterceptorsConsumer.prototype),
  method('@nestjs/core', 'RoutePathFactory.create', RoutePathFactory.prototype),
  method('@nestjs/core', 'ModulesContainer.applicationId', ModulesContainer.prototype),
  ...[
    'addGlobalGuard',
    'getGlobalGuards',
    'getGlobalRequestGuards',
    'getGlobalInterceptors',
    'getGlobalPrefix',
    'getVersioning',
    'setIoAdapter',
  ].map((key) => method('@nestjs/core', `ApplicationConfig.${key}`, ApplicationConfig.prototype)),
  [
    '@nestjs/core',
    'list of global interceptors',
    () => jest.spyOn(ApplicationConfig.prototype, 'getGlobalInterceptors').mockImplementation(() => []),
    () => ({ security: { mechanisms: [mechanism] } }),
  ],
  method('@nestjs/core', 'HttpAdapter.setNotFoundHandler', ExpressAdapter.prototype),
  method('@nestjs/core', 'HttpAdapter.createMiddlewareFactory', ExpressAdapter.prototype),
  ['express', 'router.stack', hideRoutesOfLayers],
  ...['fastify.hooks', 'fastify.children', 'fastify.Request'].map((symbol): Row => [
    'fastify',
    `symbol ${symbol}`,
    () => hideSymbol(symbol),
    undefined,
    'fastify',
  ]),
  method('@nestjs/graphql', 'createContextCallback', explorer, graphql),
  method('@nestjs/graphql', 'createSubscriptionMetadata', explorer, graphql),
  ['@nestjs/websockets', 'known mark', () => hideMetadata('websockets:is_gateway'), sockets],
  method('socket.io', 'Namespace._add', Namespace.prototype, sockets),
  method('socket.io', 'ParentNamespace.createChild', Object.getPrototypeOf(new Server().of(/./)), () => ({
    providers: [TeamInbox],
  })),
  method('socket.io', 'Server._opts', Server.prototype, sockets),
];

describe('a member that is not public API, and that a protection depends on', () => {
  it.each(rows.map(([name, member, takeAway, setup, on = 'express']) => ({ name, member, takeAway, setup, on })))(
    'stops the boot if $name has no $member',
    async ({ name, member, takeAway, setup, on }) => {
      const start = () => startApplication(on, { security: {}, ...setup?.() });
      takeAway();
      await expect(start()).rejects.toThrow(`This version of ${name} is not supported: it has no ${member}`);
      restore();
      await expect(start()).resolves.toBeDefined();
    },
  );

  it('names the versions that have it', async () => {
    remove(Injector.prototype, 'applyProperties');
    await expect(startApplication('express', { security: {} })).rejects.toThrow('Use version 11 or 12.');
  });
});
