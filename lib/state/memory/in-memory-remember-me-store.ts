import { type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import { optionsObject, parseOptions } from '../../base/options/parse-options.js';
import type { RememberMeIdentityStore } from '../remember-me/remember-me-identity-store.js';
import { rememberMeStoreEntries, type RememberMeStoreOptions, seriesStore } from '../remember-me/series-store.js';
import { MemorySessionStore } from './memory-session-store.js';

const schema = optionsObject(rememberMeStoreEntries);

/** Remembered logins in this process's memory. A restart forgets them, and other nodes never know them. */
export function inMemoryRememberMeStore(
  options: RememberMeStoreOptions = {},
): ComponentDefinition<RememberMeIdentityStore> {
  return defineComponent((_host, path) => seriesStore(parseOptions(schema, options, path), new MemorySessionStore()));
}
