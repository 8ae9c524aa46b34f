import * as v from 'valibot';
import { type ComponentDefinition, type ComponentHost, defineComponent } from '../../base/options/component.js';
import { optionsObject, parseOptions } from '../../base/options/parse-options.js';
import type { SessionStore } from '../sessions/session-store.js';
import { CountOverflow } from './count-overflow.js';
import { clientLookupSchema, findClient, type RedisClientLookup } from './redis-client.js';
import { RedisConnection } from './redis-connection.js';
import { RedisRecords } from './redis-records.js';

/** The options of `redisSessionStore`. */
export interface RedisSessionStoreOptions {
  /** The application's ioredis client. The store never closes it. */
  client: RedisClientLookup;
  /** Starts every key, after the client's own `keyPrefix`. Applications that share it share logins. Default: `security:`. */
  keyPrefix?: string;
}

export const redisEntries = { client: clientLookupSchema, keyPrefix: v.optional(v.string(), 'security:') };

export async function openRedisRecords(
  host: ComponentHost,
  path: string,
  { client, keyPrefix }: Required<RedisSessionStoreOptions>,
): Promise<SessionStore> {
  const connection = new RedisConnection(await findClient(host, client, `${path}.client`));
  const store = new CountOverflow(new RedisRecords(connection, keyPrefix), host.log);
  host.onShutdown(() => {
    connection.release();
    store.close();
  });
  return store;
}

/** Keeps sessions in Redis, for every node of the application. */
export function redisSessionStore(options: RedisSessionStoreOptions): ComponentDefinition<SessionStore> {
  return defineComponent((host, path) =>
    openRedisRecords(host, path, parseOptions(optionsObject(redisEntries), options, path)),
  );
}
