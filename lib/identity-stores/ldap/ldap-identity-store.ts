import { type ComponentDefinition, defineComponent } from '../../configuration/component.js';
import { optionsObject, parseOptions } from '../../configuration/parse-options.js';
import { storeSettingEntries } from '../built-in-store.js';
import type { IdentityStore } from '../identity-store.js';
import { currentValues } from './attribute-options.js';
import { connectionEntries } from './connections/connection-options.js';
import { openDirectory } from './connections/open-directory.js';
import { directoryStore } from './directory-store.js';
import { LdapAccounts, missingCallerBase } from './ldap-accounts.js';
import { ldapEntries, type LdapIdentityStoreOptions } from './ldap-options.js';

const schema = optionsObject({ ...storeSettingEntries('ldap', 80), ...connectionEntries, ...ldapEntries });

/** Checks passwords with a bind to an LDAP directory, and finds groups there (§3.4.1). */
export function ldapIdentityStore(options: LdapIdentityStoreOptions): ComponentDefinition<IdentityStore> {
  return defineComponent(async (host, path) => {
    const settings = parseOptions(schema, options, path);
    const validates = typeof options.useFor !== 'function' && settings.useFor().includes('VALIDATE');
    if (validates && !options.callerSearchBase && !options.callerBaseDn) throw missingCallerBase(path);
    const directory = await openDirectory(settings, host, path);
    return directoryStore(settings, () => {
      const store = { hasServiceAccount: Boolean(settings.bindDn()), path };
      return new LdapAccounts(directory, currentValues(ldapEntries, settings), store);
    });
  });
}
