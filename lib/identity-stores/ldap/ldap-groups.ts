import { IdentityStoreError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import { isStandard } from './attribute-names.js';
import type { DirectoryEntry } from './connections/directory.js';
import { type DirectoryReader, unreadable } from './directory-reader.js';
import type { Warn } from './directory-store.js';
import { rdnValue } from './distinguished-name.js';
import { sameText, textsOf } from './entry-attributes.js';
import { groupNames } from './group-names.js';
import { type LdapSettings, WIRE_SCOPES } from './ldap-options.js';
import { allOf, equals, fillIn, inBatches, ofClass } from './search-filter.js';

interface Group {
  readonly dn: string;
  readonly names: readonly string[];
}

/** As much as is known of a caller. */
export interface Member {
  readonly dn?: string;
  readonly name?: string | undefined;
  readonly entry?: DirectoryEntry | undefined;
}

/** What says that a caller is in a group: the group holds their DN or their name, or their entry holds its DN. */
export type Membership = 'dn' | 'name' | 'memberOf' | 'none';

function listsNames({ groupMemberAttribute }: LdapSettings): boolean {
  return sameText(groupMemberAttribute, 'memberUid');
}

export function membershipOf(settings: LdapSettings): Membership {
  if (!settings.groupSearchBase) return settings.groupMemberOfAttribute ? 'memberOf' : 'none';
  return listsNames(settings) ? 'name' : 'dn';
}

function listing(attribute: string, dn: string): string {
  return allOf(equals(attribute, dn), ofClass('group', 'groupOfNames', 'groupOfUniqueNames'));
}

/** FreeIPA lists its access and sudo rules in `memberOf` too, under DNs that begin with another attribute. */
function namedBy(attribute: string, dns: readonly string[]): Group[] {
  return dns.flatMap((dn) => {
    const name = rdnValue(dn, attribute);
    return name === undefined ? [] : { dn, names: [name] };
  });
}

/** Finds all of a caller's groups, or throws. */
export class LdapGroups {
  constructor(
    private readonly reader: DirectoryReader,
    private readonly settings: LdapSettings,
    private readonly warn: Warn,
  ) {}

  async byDn({ dn, entry }: Member): Promise<string[]> {
    if (dn === undefined) return [];
    const { groupSearchFilter, groupMemberAttribute } = this.settings;
    const holding = (dns: string[]): Promise<Group[]> =>
      this.search(
        dns.map((one) => (groupSearchFilter ? fillIn(groupSearchFilter, one) : listing(groupMemberAttribute, one))),
      );
    return this.withAncestors([...(await holding([dn])), ...(await this.primaryGroups(entry))], holding);
  }

  async byName({ name, entry }: Member): Promise<string[]> {
    if (name === undefined) return [];
    const template = this.settings.groupSearchFilter || allOf('(memberUid=%s)', ofClass('posixGroup'));
    // memberUid cannot name a group, so a posix group's parents are those that hold its DN.
    const holding = (dns: string[]): Promise<Group[]> => this.search(dns.map((dn) => listing('member', dn)));
    const direct = await this.search([fillIn(template, name)]);
    return this.withAncestors([...direct, ...(await this.primaryGroups(entry))], holding);
  }

  async byMemberOf({ name, entry }: Member): Promise<string[]> {
    if (!entry) return [];
    const { groupMemberOfAttribute, groupSearchFilter } = this.settings;
    const listed = await this.reader.groupDns(entry, groupMemberOfAttribute);
    const naming = await this.namingAttribute(listed);
    const byName = listsNames(this.settings);
    if (byName && groupSearchFilter && name === undefined) {
      throw unreadable(`the name of ${quote(entry.dn)}, for memberUid`);
    }
    const direct = await this.matching(namedBy(naming, listed), byName ? name : entry.dn);
    return this.withAncestors(direct, async (dns) => {
      const parents: Group[] = [];
      for (const dn of dns) {
        const group = await this.reader.entry(dn, [groupMemberOfAttribute]);
        if (!group) throw unreadable(`the group ${quote(dn)}`);
        const named = namedBy(naming, await this.reader.groupDns(group, groupMemberOfAttribute));
        parents.push(...(await this.matching(named, byName ? name : dn)));
      }
      return parents;
    });
  }

  /** A POSIX account is in the group of its own `gidNumber` without being listed there. */
  private primaryGroups(entry: DirectoryEntry | undefined): Promise<Group[]> {
    const numbers = this.settings.primaryPosixGroup ? textsOf(entry, 'gidNumber') : [];
    return this.search(numbers.map((number) => allOf(equals('gidNumber', number), ofClass('posixGroup'))));
  }

  private async search(alternatives: string[]): Promise<Group[]> {
    const { groupSearchBase: base, groupSearchScope, groupNameAttribute } = this.settings;
    const scope = WIRE_SCOPES[groupSearchScope];
    let groups: DirectoryEntry[] = [];
    for (const filter of inBatches(alternatives)) {
      groups = groups.concat(await this.reader.groups({ base, scope, filter, attributes: [groupNameAttribute] }));
    }
    return groups.map((group) => ({ dn: group.dn, names: groupNames(group, groupNameAttribute, this.warn) }));
  }

  /** `groupNameAttribute` as these DNs spell it. If it names none of them, the option must be wrong. */
  private async namingAttribute(dns: readonly string[]): Promise<string> {
    const { groupNameAttribute } = this.settings;
    const [first] = dns;
    if (first === undefined || namedBy(groupNameAttribute, dns).length > 0) return groupNameAttribute;
    for (const dn of isStandard(groupNameAttribute) ? [] : dns) {
      const name = await this.reader.serversNameFor(groupNameAttribute, dn);
      if (name === undefined) continue;
      if (namedBy(name, dns).length > 0) return name;
      break;
    }
    throw new IdentityStoreError(
      `The group ${quote(first)} is not named by ${groupNameAttribute}. Correct groupNameAttribute, or set groupSearchBase`,
    );
  }

  /** Those of the groups whose entries match `groupSearchFilter` for this member. */
  private async matching(groups: Group[], member: string | undefined): Promise<Group[]> {
    const { groupSearchFilter } = this.settings;
    if (!groupSearchFilter || member === undefined) return groups;
    const kept: Group[] = [];
    for (const group of groups) {
      const matches = await this.reader.matches(group.dn, fillIn(groupSearchFilter, member));
      if (matches) this.reader.checkGroupCount(kept.push(group));
      if (matches !== undefined) continue;
      this.warn(
        `The group ${quote(group.dn)} is skipped: the directory does not show it, so groupSearchFilter cannot match. If it exists, set bindDn to an account that may read it.`,
      );
    }
    return kept;
  }

  private async withAncestors(direct: Group[], parentsOf: (dns: string[]) => Promise<Group[]>): Promise<string[]> {
    const { nestedGroups, maxGroupDepth } = this.settings;
    const found = new Map<string, Group>();
    for (let depth = 0, level = direct; ; depth++) {
      const unseen: string[] = [];
      for (const group of level) {
        if (found.has(group.dn)) continue;
        found.set(group.dn, group);
        unseen.push(group.dn);
      }
      this.reader.checkGroupCount(found.size);
      if (!nestedGroups || unseen.length === 0) return [...found.values()].flatMap(({ names }) => names);
      if (depth > maxGroupDepth) {
        throw new IdentityStoreError(
          `A caller's groups are nested deeper than maxGroupDepth (${maxGroupDepth}). Raise it`,
        );
      }
      level = await parentsOf(unseen);
    }
  }
}
