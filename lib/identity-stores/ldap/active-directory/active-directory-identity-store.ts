import { type ComponentDefinition, defineComponent } from '../../../base/options/component.js';
import { invalidOption, optionsObject, parseOptions } from '../../../base/options/parse-options.js';
import { storeSettingEntries } from '../../built-in-store.js';
import type { IdentityStore } from '../../identity-store.js';
import { currentValues } from '../attribute-options.js';
import { connectionEntries } from '../connections/connection-options.js';
import { directoryStore } from '../directory-store.js';
import { principalEntries } from '../entry-principal.js';
import { warnOfUnusedDomainOptions } from '../unused-options.js';
import { activeDirectoryEntries, type ActiveDirectoryIdentityStoreOptions } from './active-directory-options.js';
import { DomainAccounts } from './domain-accounts.js';

const schema = optionsObject({
  ...storeSettingEntries('ldap', 80),
  ...connectionEntries,
  ...activeDirectoryEntries,
  ...principalEntries,
});

/** Logs in the accounts of one Active Directory domain, by `name`, `DOMAIN\name` or UPN, with their security groups. */
export function activeDirectoryIdentityStore(
  options: ActiveDirectoryIdentityStoreOptions,
): ComponentDefinition<IdentityStore> {
  return defineComponent((host, path) => {
    const settings = parseOptions(schema, options, path);
    if (!options.bindDn && typeof options.useFor !== 'function' && !settings.useFor().includes('VALIDATE')) {
      throw invalidOption(`${path}.bindDn`, 'is required for a store that only provides groups');
    }
    warnOfUnusedDomainOptions(options, host.log, path);
    const netbiosNames = new Map<string, string>();
    return directoryStore(
      host,
      path,
      settings,
      (directory, store) =>
        new DomainAccounts(directory, currentValues(activeDirectoryEntries, settings), { ...store, netbiosNames }),
    );
  });
}
