import { invalidOption } from '../../configuration/parse-options.js';
import { quote } from '../../logging/security-log.js';
import { CredentialValidationResult, invalidBecause } from '../credential-validation-result.js';
import type { Directory, DirectoryEntry, Search } from './connections/directory.js';
import { DirectoryReader, unreadable } from './directory-reader.js';
import { type DirectoryAccounts, isPlainlySpelled, refuseAfterDecoy } from './directory-store.js';
import { childDn, rdnValue } from './distinguished-name.js';
import { sameText, textsOf, UNIQUE_ID_ATTRIBUTES, uniqueIdOf } from './entry-attributes.js';
import { LdapGroups, type Membership, membershipOf } from './ldap-groups.js';
import { type LdapSettings, WIRE_SCOPES } from './ldap-options.js';
import { allOf, equals, fillIn, ofClass } from './search-filter.js';

const MAX_CANDIDATES = 5;

export function missingCallerBase(path: string): Error {
  return invalidOption(`${path}.callerSearchBase`, 'is required, or callerBaseDn for a direct bind');
}

/** The callers of a directory that §3.4.1's options describe. */
export class LdapAccounts implements DirectoryAccounts {
  private readonly service: DirectoryReader;

  constructor(
    private readonly directory: Directory,
    private readonly settings: LdapSettings,
    private readonly store: { readonly hasServiceAccount: boolean; readonly path: string },
  ) {
    this.service = new DirectoryReader(directory.search, settings);
  }

  async validate(typed: string, password: string, withGroups: boolean): Promise<CredentialValidationResult> {
    const { callerSearchBase } = this.settings;
    const membership = withGroups ? membershipOf(this.settings) : 'none';
    const [found, other] = callerSearchBase ? await this.search(typed, membership) : [];
    if (callerSearchBase && (!found || other)) {
      return refuseAfterDecoy(this.directory, callerSearchBase, other ? 'several entries match' : 'unknown caller');
    }
    const dn = found?.dn ?? this.directDn(typed);
    const outcome = await this.directory.bindAs(dn, password, async (asCaller) => {
      const reader = this.readerFor(asCaller);
      const entry = await this.ownEntry(reader, dn, found, membership);
      const name = this.nameOf(entry);
      if (!entry && membership === 'memberOf') throw unreadable(`the entry ${quote(dn)}, which lists its groups`);
      // memberUid is matched in exact case, so the typed name could miss groups.
      if (name === undefined && membership === 'name') throw unreadable(`the name of ${quote(dn)}, for memberUid`);
      const callerDn = entry?.dn ?? dn;
      const groups = await this.groups(reader, membership, { dn: callerDn, name, entry });
      return { caller: name ?? typed, callerDn, callerUniqueId: uniqueIdOf(entry), groups };
    });
    return outcome.accepted
      ? CredentialValidationResult.valid(outcome.value)
      : invalidBecause(`bind refused with result ${outcome.resultCode}`);
  }

  async groupsOf(name: string, dn: string | undefined): Promise<string[]> {
    const { callerSearchBase, callerBaseDn, callerNameAttribute } = this.settings;
    const membership = membershipOf(this.settings);
    if (membership === 'none') return [];
    if (dn !== undefined) {
      if (membership === 'dn') return this.groups(this.service, membership, { dn });
      const entry = await this.service.entry(dn, this.attributes(membership));
      return this.groups(this.service, membership, { name: this.nameOf(entry), entry });
    }
    const plain = isPlainlySpelled(name);
    if (!callerSearchBase && plain) {
      if (membership === 'dn') return this.groups(this.service, membership, { dn: this.directDn(name) });
      if (membership === 'name' && !callerBaseDn) return this.groups(this.service, membership, { name });
    }
    if (!callerSearchBase && !callerBaseDn && membership === 'name') return [];
    const [entry, other] = callerSearchBase ? await this.search(name, membership) : await this.direct(name, membership);
    if (!entry || other || !(plain || textsOf(entry, callerNameAttribute).includes(name))) return [];
    return this.groups(this.service, membership, { dn: entry.dn, name: this.nameOf(entry) ?? name, entry });
  }

  private directDn(name: string): string {
    const { callerNameAttribute, callerBaseDn } = this.settings;
    if (!callerBaseDn) throw missingCallerBase(this.store.path);
    return childDn(callerNameAttribute, name, callerBaseDn);
  }

  /** A search rather than a read, so that a base that is missing or hidden is not taken for an unknown caller. */
  private direct(name: string, membership: Membership): Promise<readonly DirectoryEntry[]> {
    const { callerNameAttribute, callerBaseDn: base } = this.settings;
    if (!base) throw missingCallerBase(this.store.path);
    const search = { base, scope: 'one', filter: equals(callerNameAttribute, name), limit: 1 } as const;
    return this.service.entries('callerBaseDn', { ...search, attributes: this.attributes(membership) });
  }

  private attributes(membership: Membership): string[] {
    const { callerNameAttribute, groupMemberOfAttribute } = this.settings;
    return [
      callerNameAttribute,
      ...UNIQUE_ID_ATTRIBUTES,
      ...(membership === 'memberOf' ? [groupMemberOfAttribute] : []),
    ];
  }

  private async search(name: string, membership: Membership): Promise<readonly DirectoryEntry[]> {
    const { callerSearchBase, callerSearchScope, callerSearchFilter, callerNameAttribute } = this.settings;
    const people = ofClass('user', 'person', 'inetOrgPerson', 'organizationalPerson');
    const entries = await this.service.entries('callerSearchBase', {
      base: callerSearchBase,
      scope: WIRE_SCOPES[callerSearchScope],
      filter: callerSearchFilter ? fillIn(callerSearchFilter, name) : allOf(equals(callerNameAttribute, name), people),
      attributes: [...this.attributes(membership), 'objectClass'],
      limit: callerSearchFilter ? 1 : MAX_CANDIDATES,
    });
    if (callerSearchFilter || entries.length > MAX_CANDIDATES) return entries;
    // Not in the filter: to a server without this class, (!(objectClass=computer)) is Undefined and matches nobody.
    return entries.filter((entry) => !textsOf(entry, 'objectClass').some((value) => sameText(value, 'computer')));
  }

  /** Without a service account the caller reads, since servers commonly hide membership from anonymous clients. */
  private readerFor(asCaller: Search): DirectoryReader {
    if (this.store.hasServiceAccount) return this.service;
    return new DirectoryReader(async (search) => {
      const entries = await asCaller(search);
      return entries ?? this.directory.search(search);
    }, this.settings);
  }

  private async ownEntry(
    reader: DirectoryReader,
    dn: string,
    found: DirectoryEntry | undefined,
    membership: Membership,
  ): Promise<DirectoryEntry | undefined> {
    const complete = membership !== 'memberOf' && textsOf(found, this.settings.callerNameAttribute).length > 0;
    if (found && (this.store.hasServiceAccount || (complete && uniqueIdOf(found) !== undefined))) return found;
    const entry = await reader.entry(dn, this.attributes(membership), { mayBeHidden: true });
    if (!entry || !found) return entry ?? (membership === 'memberOf' ? undefined : found);
    const shown = [...entry.attributes].filter(([, values]) => values.length > 0);
    return { dn, attributes: new Map([...found.attributes, ...shown]) };
  }

  /** Of several values, the name is the one in the DN or else the lowest, so that an alias is not a second principal. */
  private nameOf(entry: DirectoryEntry | undefined): string | undefined {
    const { callerNameAttribute } = this.settings;
    const names = textsOf(entry, callerNameAttribute);
    const inDn = entry && rdnValue(entry.dn, callerNameAttribute);
    return inDn === undefined ? names.toSorted()[0] : (names.find((name) => sameText(name, inDn)) ?? inDn);
  }

  private async groups(
    reader: DirectoryReader,
    membership: Membership,
    { dn, name, entry }: { dn?: string; name?: string | undefined; entry?: DirectoryEntry | undefined },
  ): Promise<string[]> {
    const groups = new LdapGroups(reader, this.settings);
    if (membership === 'dn' && dn !== undefined) return groups.byDn(dn);
    if (membership === 'name' && name !== undefined) return groups.byName(name);
    return membership === 'memberOf' && entry ? groups.byMemberOf(entry) : [];
  }
}
