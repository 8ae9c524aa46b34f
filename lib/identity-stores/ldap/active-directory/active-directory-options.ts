import * as v from 'valibot';
import { type StoreOption, storeOption } from '../../../base/options/dynamic-option.js';
import type { IdentityStoreOptions } from '../../built-in-store.js';
import { attributeName, type Current, option, searchEntries, textOption } from '../attribute-options.js';
import type { LdapConnectionOptions } from '../connections/connection-options.js';
import type { LdapPrincipalOptions } from '../entry-principal.js';

/** The options of `activeDirectoryIdentityStore`. An empty string means that an option is not set. */
export interface ActiveDirectoryIdentityStoreOptions
  extends IdentityStoreOptions, LdapConnectionOptions, LdapPrincipalOptions {
  /** The domain's DNS name, like `corp.example.com`. */
  domain: StoreOption<string>;
  /** The `DOMAIN` of `DOMAIN\name`. Default: read from the directory. */
  netbiosName?: StoreOption<string>;
  /** Only accounts below this DN may log in. Default: the whole domain. */
  callerSearchBase?: StoreOption<string>;
  /** Gives the principal's name. Default: `sAMAccountName`. */
  callerNameAttribute?: StoreOption<string>;
  /** Only groups below this DN count. Default: the whole domain. */
  groupSearchBase?: StoreOption<string>;
  /** Holds a group's name. Default: `cn`. */
  groupNameAttribute?: StoreOption<string>;
  /** Whether the groups of a caller's groups count too. Default: true. */
  nestedGroups?: StoreOption<boolean>;
  /** Milliseconds to wait for a search. Default: 0, which means 5000. */
  readTimeout?: StoreOption<number>;
  /** The most groups that a caller may have. More is an error. Default: 1000. */
  maxResults?: StoreOption<number>;
}

const dnsName = v.pipe(v.string(), v.regex(/^[\w-]+(?:\.[\w-]+)*$/, 'must be a DNS name, like corp.example.com'));

export const activeDirectoryEntries = {
  ...searchEntries,
  domain: storeOption('domain', dnsName),
  netbiosName: textOption('netbiosName'),
  callerNameAttribute: textOption('callerNameAttribute', attributeName, 'sAMAccountName'),
  nestedGroups: option<boolean>('nestedGroups', v.boolean(), true),
};

export type ActiveDirectorySettings = Current<typeof activeDirectoryEntries>;

export function domainDn(domain: string): string {
  return `DC=${domain.split('.').join(',DC=')}`;
}
