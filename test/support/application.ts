import { afterAll } from '@jest/globals';
import type { INestApplication, ModuleMetadata, NestApplicationOptions, NestModule } from '@nestjs/common';
import { Module } from '@nestjs/common';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { SecurityModule, type SecurityModuleOptions } from 'nestjs-jakarta-security';
import { http2Origins, type RequestOptions, send } from './http-client.js';

export { basic } from './http-client.js';

export type Platform = 'express' | 'fastify' | 'fastify-http2';
const ALL: readonly Platform[] = ['express', 'fastify', 'fastify-http2'];
const only = ALL.find((platform) => platform === process.env.TEST_PLATFORM);
/** Both, unless TEST_PLATFORM names one. */
export const platforms: readonly Platform[] = only ? [only] : ['express', 'fastify'];
/** For the suites of browser logins, which also run on Fastify over HTTP/2. */
export const browserPlatforms: readonly Platform[] = only ? [only] : ALL;

export interface ApplicationSetup extends ModuleMetadata {
  /** Left out, the application imports no SecurityModule unless `imports` has one. */
  security?: SecurityModuleOptions;
  /** What main.ts would do. */
  main?: (app: INestApplication) => unknown;
  configure?: NestModule['configure'];
  fastify?: ConstructorParameters<typeof FastifyAdapter>[0];
  nestOptions?: NestApplicationOptions;
  instrument?: NestApplicationOptions['instrument'];
}

export type TestApplication = Awaited<ReturnType<typeof startApplication>>;

const running = new Set<INestApplication>();
// Nest has one logger for the process, so each line goes to every application that is running.
const logs = new Map<INestApplication, string[]>();
const record = (...parts: unknown[]) => {
  for (const lines of logs.values())
    lines.push(parts.map((part) => (part instanceof Error ? part.stack : String(part))).join(' '));
};
const logger = { log: record, warn: record, error: record, debug: record, verbose: record, fatal: record };

async function close(nest: INestApplication) {
  if (!running.delete(nest)) return;
  await nest.close();
  logs.delete(nest);
}

export const closeApplications = () => Promise.all([...running].map(close));
afterAll(closeApplications);

/** Starts an application on loopback. It is closed after the test file, if not before. */
export async function startApplication(platform: Platform, setup: ApplicationSetup) {
  const { security, main, configure, fastify, nestOptions, instrument, imports = [], ...metadata } = setup;

  @Module({ ...metadata, imports: security ? [...imports, SecurityModule.forRoot(security)] : imports })
  class AppModule implements NestModule {
    configure(consumer) {
      return configure?.(consumer);
    }
  }

  const module = await Test.createTestingModule({ imports: [AppModule] }, { instrument })
    .setLogger(logger)
    .compile();
  const http2 = platform === 'fastify-http2';
  const adapter =
    platform === 'express'
      ? new ExpressAdapter()
      : new FastifyAdapter(http2 ? ({ ...fastify, http2 } as never) : fastify);
  const nest = module.createNestApplication(adapter, { logger, forceCloseConnections: true, ...nestOptions });
  const lines: string[] = [];
  running.add(nest);
  logs.set(nest, lines);
  await main?.(nest);
  await nest.listen(0, '127.0.0.1');
  const url = await nest.getUrl();
  if (http2) {
    http2Origins.add(url);
    nest.getHttpServer().once('close', () => http2Origins.delete(url));
  }
  return {
    nest,
    url,
    logs: lines,
    request: (target: string, options?: RequestOptions) => send(url, target, options),
    close: () => close(nest),
  };
}
