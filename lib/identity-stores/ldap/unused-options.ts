import type { SecurityLog } from '../../base/security-log.js';
import { usualName } from './attribute-names.js';
import type { LdapIdentityStoreOptions } from './ldap-options.js';

type Options = Omit<LdapIdentityStoreOptions, 'url'>;
/** Options that have no effect, and the rest of the sentence that says why. */
type Unused = readonly [names: readonly (keyof Options)[], reason: string];

const GROUP_OPTIONS = [
  'groupSearchBase',
  'groupSearchFilter',
  'groupSearchScope',
  'groupNameAttribute',
  'groupMemberAttribute',
  'groupMemberOfAttribute',
  'primaryPosixGroup',
  'nestedGroups',
  'maxGroupDepth',
  'maxResults',
] as const;

/** An option that is a function may give anything, so it is neither surely set nor surely unset. */
function isSurelySet(option: unknown): boolean {
  return typeof option === 'string' && option !== '';
}

function onlyValidates({ useFor }: Options): boolean {
  return typeof useFor === 'object' && ![...useFor].includes('PROVIDE_GROUPS');
}

function* unusedForCallers(options: Options): Generator<Unused> {
  const { callerSearchBase, callerBaseDn, callerSearchScope } = options;
  if (isSurelySet(callerSearchBase)) yield [['callerBaseDn'], 'beside callerSearchBase. Remove one of them'];
  if (callerSearchBase) return;
  if (!callerBaseDn) yield [['callerSearchFilter'], 'without callerSearchBase or callerBaseDn. Set one of them'];
  if (callerSearchScope === 'ONE_LEVEL') return;
  yield [['callerSearchScope'], 'without callerSearchBase. Set that to find callers at any depth'];
}

function* unusedForGroups(options: Options): Generator<Unused> {
  if (onlyValidates(options)) {
    yield [GROUP_OPTIONS, 'while useFor lacks PROVIDE_GROUPS'];
    return;
  }
  const { groupSearchBase, groupSearchFilter, groupMemberAttribute, groupMemberOfAttribute } = options;
  if (!groupSearchBase && groupMemberOfAttribute === '') {
    yield [GROUP_OPTIONS, 'while groupMemberOfAttribute is empty. Set groupSearchBase'];
    return;
  }
  if (!options.nestedGroups) yield [['maxGroupDepth'], 'without nestedGroups: true'];
  if (isSurelySet(groupSearchBase)) yield [['groupMemberOfAttribute'], 'beside groupSearchBase. Remove one of them'];
  if (!groupSearchBase) yield [['groupSearchScope'], 'without groupSearchBase. Set that to search for groups'];
  if (!groupSearchBase && !groupSearchFilter) {
    yield [['groupMemberAttribute'], 'without groupSearchBase. Set that to search for groups'];
  }
  if (typeof groupSearchFilter !== 'string' || typeof groupMemberAttribute !== 'string' || !groupSearchFilter) return;
  const member = usualName(groupMemberAttribute);
  const inFilter = [...groupSearchFilter.matchAll(/[\w.-]+/g)].map(([word]) => usualName(word).toLowerCase());
  if (member !== 'memberUid' && !inFilter.includes(member.toLowerCase())) {
    yield [['groupMemberAttribute'], 'beside groupSearchFilter. Name the attribute in the filter'];
  }
}

function warnOf(found: Iterable<Unused>, options: Options, log: SecurityLog, path: string): void {
  for (const [names, reason] of found) {
    for (const name of names) if (options[name]) log.warn(`${path}.${name} has no effect ${reason}.`);
  }
}

/** Warns of each option of `ldapIdentityStore` that the others leave without effect. */
export function warnOfUnusedOptions(options: Options, log: SecurityLog, path: string): void {
  warnOf([...unusedForCallers(options), ...unusedForGroups(options)], options, log, path);
}

/** The same for `activeDirectoryIdentityStore`, whose options do not depend on each other. */
export function warnOfUnusedDomainOptions(options: Options, log: SecurityLog, path: string): void {
  if (onlyValidates(options)) warnOf(unusedForGroups(options), options, log, path);
}
