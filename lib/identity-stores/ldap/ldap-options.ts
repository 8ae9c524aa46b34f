import * as v from 'valibot';
import type { StoreOption } from '../../base/options/dynamic-option.js';
import { wholeNumber } from '../../base/options/parse-options.js';
import type { IdentityStoreOptions } from '../built-in-store.js';
import { attributeName, baseDn, type Current, option, searchEntries, textOption } from './attribute-options.js';
import type { LdapConnectionOptions } from './connections/connection-options.js';
import type { LdapPrincipalOptions } from './entry-principal.js';
import { fillIn } from './search-filter.js';

/** How far below its base a search looks (§3.4.1). */
export const LdapSearchScope = Object.freeze({ ONE_LEVEL: 'ONE_LEVEL', SUBTREE: 'SUBTREE' } as const);
/** One of the values of `LdapSearchScope`. */
export type LdapSearchScope = keyof typeof LdapSearchScope;

/** The options of `ldapIdentityStore` (§3.4.1). An empty string means that an option is not set. */
export interface LdapIdentityStoreOptions extends IdentityStoreOptions, LdapConnectionOptions, LdapPrincipalOptions {
  /** Selects direct bind, as `<callerNameAttribute>=<name>,<callerBaseDn>`. Default: none. */
  callerBaseDn?: StoreOption<string>;
  /** Holds the caller's name. Default: `uid`. */
  callerNameAttribute?: StoreOption<string>;
  /** Selects search then bind, and wins over `callerBaseDn`. To check passwords, one is required. Default: none. */
  callerSearchBase?: StoreOption<string>;
  /**
   * `%s` stands for the typed name. After a direct bind, the entry must match it.
   * Default: for a search, a person, and no computer, whose `callerNameAttribute` is the name.
   */
  callerSearchFilter?: StoreOption<string>;
  /** How far below `callerSearchBase` the search looks. Default: `SUBTREE`. */
  callerSearchScope?: StoreOption<LdapSearchScope>;
  /** Selects a search for groups, in place of `groupMemberOfAttribute`. Default: none. */
  groupSearchBase?: StoreOption<string>;
  /**
   * `%s` stands for the caller's DN, or with `memberUid` their name. Without `groupSearchBase`, only the `memberOf`
   * groups that match it count. Default: for a search, a group that lists the caller.
   */
  groupSearchFilter?: StoreOption<string>;
  /** How far below `groupSearchBase` the search looks. Default: `SUBTREE`. */
  groupSearchScope?: StoreOption<LdapSearchScope>;
  /** Holds a group's name. Default: `cn`. */
  groupNameAttribute?: StoreOption<string>;
  /** Lists a group's members by DN. `memberUid` lists them by name, in posix groups. Default: `member`. */
  groupMemberAttribute?: StoreOption<string>;
  /** Lists the DNs of a caller's groups. Empty, and with no `groupSearchBase`, there are none. Default: `memberOf`. */
  groupMemberOfAttribute?: StoreOption<string>;
  /** Adds the `posixGroup` with the caller's own `gidNumber`. It needs `groupSearchBase`. Default: false. */
  primaryPosixGroup?: StoreOption<boolean>;
  /** Whether the groups of a caller's groups count too. Default: false. */
  nestedGroups?: StoreOption<boolean>;
  /** How many levels of nesting may lie above a caller's own groups, from 1 to 100. More is an error. Default: 10. */
  maxGroupDepth?: StoreOption<number>;
  /** Milliseconds to wait for a search. Default: 0, which means 5000. */
  readTimeout?: StoreOption<number>;
  /** The most groups that a caller may have. More is an error. Default: 1000. */
  maxResults?: StoreOption<number>;
}

/** Whether its parentheses enclose one filter. The rest of the syntax is checked when it is used. */
function isFilter(template: string): boolean {
  const filter = fillIn(template, 'name');
  let depth = 0;
  for (const { 0: bracket, index } of filter.matchAll(/[()]/g)) {
    depth += bracket === '(' ? 1 : -1;
    if (depth === 0) return index === filter.length - 1 && filter.includes('=');
  }
  return false;
}

const filter = v.pipe(
  v.string(),
  v.trim(),
  v.check((text) => text === '' || text.includes('%s'), 'must hold %s, or it would match the same for every caller'),
  v.check((text) => text === '' || isFilter(text), 'must be an LDAP filter, like (uid=%s)'),
);
const scope = v.picklist(Object.values(LdapSearchScope));

export const ldapEntries = {
  ...searchEntries,
  callerBaseDn: textOption('callerBaseDn', baseDn),
  callerNameAttribute: textOption('callerNameAttribute', attributeName, 'uid'),
  callerSearchFilter: textOption('callerSearchFilter', filter),
  callerSearchScope: option<LdapSearchScope>('callerSearchScope', scope, 'SUBTREE'),
  groupSearchFilter: textOption('groupSearchFilter', filter),
  groupSearchScope: option<LdapSearchScope>('groupSearchScope', scope, 'SUBTREE'),
  groupMemberAttribute: textOption('groupMemberAttribute', attributeName, 'member'),
  groupMemberOfAttribute: option<string>('groupMemberOfAttribute', attributeName, 'memberOf'),
  primaryPosixGroup: option<boolean>('primaryPosixGroup', v.boolean(), false),
  nestedGroups: option<boolean>('nestedGroups', v.boolean(), false),
  maxGroupDepth: option('maxGroupDepth', wholeNumber(1, 100), 10),
};

export type LdapSettings = Current<typeof ldapEntries>;

export const WIRE_SCOPES = { ONE_LEVEL: 'one', SUBTREE: 'sub' } as const;
