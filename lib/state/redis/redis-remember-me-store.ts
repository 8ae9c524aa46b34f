import { type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import { optionsObject, parseOptions } from '../../base/options/parse-options.js';
import type { RememberMeIdentityStore } from '../remember-me/remember-me-identity-store.js';
import { rememberMeStoreEntries, type RememberMeStoreOptions, seriesStore } from '../remember-me/series-store.js';
import { openRedisRecords, redisEntries, type RedisSessionStoreOptions } from './redis-session-store.js';

/** The options of `redisRememberMeStore`. */
export interface RedisRememberMeStoreOptions extends RedisSessionStoreOptions, RememberMeStoreOptions {}

const schema = optionsObject({ ...redisEntries, ...rememberMeStoreEntries });

/** Keeps remember-me tokens in Redis, as hashes. They rotate on use, and a stolen one is detected. */
export function redisRememberMeStore(
  options: RedisRememberMeStoreOptions,
): ComponentDefinition<RememberMeIdentityStore> {
  return defineComponent(async (host, path) => {
    const settings = parseOptions(schema, options, path);
    return seriesStore(settings, await openRedisRecords(host, path, settings));
  });
}
