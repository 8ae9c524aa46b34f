import { type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import { optionsObject, parseOptions } from '../../base/options/parse-options.js';
import type { RememberMeIdentityStore } from '../remember-me/remember-me-identity-store.js';
import { rememberMeStoreEntries, type RememberMeStoreOptions, seriesStore } from '../remember-me/series-store.js';
import { openTableRecords, typeOrmEntries, type TypeOrmSessionStoreOptions } from './typeorm-session-store.js';

/** The options of `typeOrmRememberMeStore`. */
export interface TypeOrmRememberMeStoreOptions extends TypeOrmSessionStoreOptions, RememberMeStoreOptions {}

const schema = optionsObject({ ...typeOrmEntries, ...rememberMeStoreEntries });

/** Keeps remember-me tokens in the tables of `securityEntities`, as hashes. They rotate on use, and a stolen one is detected. */
export function typeOrmRememberMeStore(
  options: TypeOrmRememberMeStoreOptions = {},
): ComponentDefinition<RememberMeIdentityStore> {
  return defineComponent(async (host, path) => {
    const settings = parseOptions(schema, options, path);
    return seriesStore(settings, await openTableRecords(host, path, settings));
  });
}
