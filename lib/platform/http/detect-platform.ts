import type { AbstractHttpAdapter } from '@nestjs/core';
import { SecurityConfigurationError } from '../../base/security-error.js';
import type { HttpPlatform } from '../../http/http-platform.js';
import { requireMethod } from '../unsupported-version.js';
import { type ExpressApplication, ExpressPlatform } from './express-platform.js';
import { type FastifyInstance, FastifyPlatform } from './fastify-platform.js';

export function detectPlatform(adapter: AbstractHttpAdapter): HttpPlatform {
  for (const method of ['setNotFoundHandler', 'createMiddlewareFactory'])
    requireMethod('@nestjs/core', adapter, `HttpAdapter.${method}`, 'middleware could run as the wrong caller');
  const type = adapter.getType();
  if (type === 'express') return new ExpressPlatform(adapter.getInstance<ExpressApplication>());
  if (type === 'fastify') return new FastifyPlatform(adapter.getInstance<FastifyInstance>());
  throw new SecurityConfigurationError(`SecurityModule runs on Express and Fastify, not on ${type}.`, {
    code: 'UNSUPPORTED_PLATFORM',
  });
}
