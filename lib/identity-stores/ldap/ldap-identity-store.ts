import { type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import { invalidOption, optionsObject, parseOptions } from '../../base/options/parse-options.js';
import { storeSettingEntries } from '../built-in-store.js';
import type { IdentityStore } from '../identity-store.js';
import { currentValues } from './attribute-options.js';
import { missingCallerBase } from './caller-entries.js';
import { connectionEntries } from './connections/connection-options.js';
import { directoryStore } from './directory-store.js';
import { principalEntries } from './entry-principal.js';
import { LdapAccounts } from './ldap-accounts.js';
import { ldapEntries, type LdapIdentityStoreOptions } from './ldap-options.js';
import { warnOfUnusedOptions } from './unused-options.js';

const schema = optionsObject({
  ...storeSettingEntries('ldap', 80),
  ...connectionEntries,
  ...ldapEntries,
  ...principalEntries,
});

function checkPrimaryGroup(options: Omit<LdapIdentityStoreOptions, 'url'>, path: string): void {
  if (options.primaryPosixGroup !== true) return;
  if (options.groupSearchBase && (options.callerSearchBase || options.callerBaseDn)) return;
  throw invalidOption(`${path}.primaryPosixGroup`, 'needs groupSearchBase, and callerSearchBase or callerBaseDn');
}

/** Checks passwords with a bind to an LDAP directory, and finds groups there (§3.4.1). */
export function ldapIdentityStore(options: LdapIdentityStoreOptions): ComponentDefinition<IdentityStore> {
  return defineComponent((host, path) => {
    const settings = parseOptions(schema, options, path);
    const validates = typeof options.useFor !== 'function' && settings.useFor().includes('VALIDATE');
    if (validates && !options.callerSearchBase && !options.callerBaseDn) throw missingCallerBase(path);
    checkPrimaryGroup(options, path);
    warnOfUnusedOptions(options, host.log, path);
    const setUp = { checked: false };
    return directoryStore(host, path, settings, (directory, store) => {
      const current = currentValues(ldapEntries, settings);
      checkPrimaryGroup(current, path);
      return new LdapAccounts(directory, current, { ...store, setUp });
    });
  });
}
