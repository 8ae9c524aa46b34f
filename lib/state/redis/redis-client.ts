import type { InjectionToken } from '@nestjs/common';
import type { Redis } from 'ioredis';
import * as v from 'valibot';
import type { Awaitable } from '../../base/awaitable.js';
import type { ComponentHost } from '../../base/options/component.js';
import { invalidOption } from '../../base/options/parse-options.js';

/** An ioredis client, the injection token of one, or a function that gives one at boot. */
export type RedisClientLookup = Redis | InjectionToken | (() => Awaitable<Redis>);

const EXPECTATION = 'must be an ioredis client, its injection token, or a function that gives one';

// By shape, since the application may load another copy of ioredis than this package would.
function isClient(value: unknown): value is Redis {
  const candidate = value as Partial<Redis> | null | undefined;
  return typeof candidate?.evalsha === 'function' && typeof candidate.status === 'string';
}

export const clientLookupSchema: v.GenericSchema<unknown, RedisClientLookup> = v.custom<RedisClientLookup>(
  (value) => isClient(value) || (value !== '' && ['string', 'symbol', 'function'].includes(typeof value)),
  `${EXPECTATION}. Run: npm install ioredis`,
);

function isFactory(lookup: unknown): lookup is () => unknown {
  // Unlike that of a plain function, the `prototype` of a class is read-only.
  return typeof lookup === 'function' && Object.getOwnPropertyDescriptor(lookup, 'prototype')?.writable !== false;
}

async function lookUp(host: ComponentHost, lookup: RedisClientLookup, path: string): Promise<unknown> {
  if (isClient(lookup)) return lookup;
  const provided = host.find<unknown>(lookup);
  if (provided !== undefined) return provided;
  if (isFactory(lookup)) return lookup();
  const name = typeof lookup === 'function' ? lookup.name : String(lookup);
  // A URL given by mistake may hold a password.
  if (/[@/]/.test(name)) throw invalidOption(path, `${EXPECTATION}. For a URL, pass new Redis(url)`);
  throw invalidOption(path, `finds no provider of ${name}. Provide it in a module, or pass the client itself`);
}

export async function findClient(host: ComponentHost, lookup: RedisClientLookup, path: string): Promise<Redis> {
  const client = await lookUp(host, lookup, path);
  if (!isClient(client)) throw invalidOption(path, EXPECTATION);
  if (client.isCluster) throw invalidOption(path, 'is a Cluster, which is not supported. Use one server or Sentinel');
  return client;
}
