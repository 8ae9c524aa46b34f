// What the scripts of `startNode` share. They are plain JavaScript, so decorators are applied by hand.
import 'reflect-metadata';
import { Inject, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';

export const settings = JSON.parse(process.env.NODE_SETTINGS);

/** `inject` has the constructor's tokens, and `routes` the decorators of each method. */
export function decorate(controller, { decorators, inject, routes }) {
  const { prototype } = controller;
  for (const [name, ofMethod] of Object.entries(routes))
    Reflect.decorate(ofMethod, prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
  for (const [index, token] of inject.entries()) Inject(token)(controller, undefined, index);
  Reflect.decorate(decorators, controller);
}

/** Listens on loopback, on `settings.platform`, and prints the line that the test waits for. */
export async function serve(metadata) {
  class AppModule {}
  Module(metadata)(AppModule);
  const adapter = settings.platform === 'express' ? new ExpressAdapter() : new FastifyAdapter();
  const app = await NestFactory.create(AppModule, adapter, { logger: ['error', 'warn'] });
  await app.listen(0, '127.0.0.1');
  console.log(`listening on ${await app.getUrl()}`);
}
