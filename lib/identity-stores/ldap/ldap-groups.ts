import { IdentityStoreError } from '../../errors/security-error.js';
import { quote } from '../../logging/security-log.js';
import type { DirectoryEntry } from './connections/directory.js';
import { type DirectoryReader, unreadable } from './directory-reader.js';
import { rdnValue } from './distinguished-name.js';
import { sameText } from './entry-attributes.js';
import { groupNames } from './group-names.js';
import { type LdapSettings, WIRE_SCOPES } from './ldap-options.js';
import { allOf, equals, fillIn, inBatches, ofClass } from './search-filter.js';

interface Group {
  readonly dn: string;
  readonly names: readonly string[];
}

/** What says that a caller is in a group: the group holds their DN or their name, or their entry holds its DN. */
export type Membership = 'dn' | 'name' | 'memberOf' | 'none';

export function membershipOf(settings: LdapSettings): Membership {
  if (!settings.groupSearchBase) return settings.groupMemberOfAttribute ? 'memberOf' : 'none';
  return sameText(settings.groupMemberAttribute, 'memberUid') ? 'name' : 'dn';
}

function listing(attribute: string, dn: string): string {
  return allOf(equals(attribute, dn), ofClass('group', 'groupOfNames', 'groupOfUniqueNames'));
}

/** Finds all of a caller's groups, or throws. */
export class LdapGroups {
  constructor(
    private readonly reader: DirectoryReader,
    private readonly settings: LdapSettings,
  ) {}

  async byDn(dn: string): Promise<string[]> {
    const { groupSearchFilter, groupMemberAttribute } = this.settings;
    const holding = (dns: string[]): Promise<Group[]> =>
      this.search(
        dns.map((one) => (groupSearchFilter ? fillIn(groupSearchFilter, one) : listing(groupMemberAttribute, one))),
      );
    return this.withAncestors(await holding([dn]), holding);
  }

  async byName(name: string): Promise<string[]> {
    const template = this.settings.groupSearchFilter || allOf('(memberUid=%s)', ofClass('posixGroup'));
    // memberUid cannot name a group, so a posix group's parents are those that hold its DN.
    const holding = (dns: string[]): Promise<Group[]> => this.search(dns.map((dn) => listing('member', dn)));
    return this.withAncestors(await this.search([fillIn(template, name)]), holding);
  }

  async byMemberOf(caller: DirectoryEntry): Promise<string[]> {
    return this.withAncestors(await this.listedIn(caller), async (dns) => {
      const parents: Group[] = [];
      for (const dn of dns) {
        const group = await this.reader.entry(dn, [this.settings.groupMemberOfAttribute]);
        if (!group) throw unreadable(`the group ${quote(dn)}`);
        parents.push(...(await this.listedIn(group)));
      }
      return parents;
    });
  }

  private async search(alternatives: string[]): Promise<Group[]> {
    const { groupSearchBase: base, groupSearchScope, groupNameAttribute } = this.settings;
    const scope = WIRE_SCOPES[groupSearchScope];
    let groups: DirectoryEntry[] = [];
    for (const filter of inBatches(alternatives)) {
      groups = groups.concat(await this.reader.groups({ base, scope, filter, attributes: [groupNameAttribute] }));
    }
    return groups.map((group) => ({ dn: group.dn, names: groupNames(group, groupNameAttribute) }));
  }

  private async listedIn(entry: DirectoryEntry): Promise<Group[]> {
    const { groupMemberOfAttribute, groupNameAttribute } = this.settings;
    return (await this.reader.groupDns(entry, groupMemberOfAttribute)).map((dn) => {
      const name = rdnValue(dn, groupNameAttribute);
      if (name !== undefined) return { dn, names: [name] };
      throw new IdentityStoreError(
        `The group ${quote(dn)} is not named by ${groupNameAttribute}. Correct groupNameAttribute, or set groupSearchBase`,
      );
    });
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
