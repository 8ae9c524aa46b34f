import { quote } from '../../base/security-log.js';
import { CredentialValidationResult, invalidBecause } from '../credential-validation-result.js';
import { STATE_ATTRIBUTES, accountObstacle } from './account-state.js';
import { CallerEntries } from './caller-entries.js';
import type { Directory, DirectoryEntry, Search } from './connections/directory.js';
import { DirectoryReader, unreadable } from './directory-reader.js';
import { type DirectoryAccounts, refuseAfterDecoy, type StoreContext } from './directory-store.js';
import { rdnValue } from './distinguished-name.js';
import { nameIn, sameText, textsOf, UNIQUE_ID_ATTRIBUTES, uniqueIdOf, guidFilter } from './entry-attributes.js';
import { LdapGroups, type Member, type Membership, membershipOf } from './ldap-groups.js';
import type { LdapSettings } from './ldap-options.js';
import { isPlainlySpelled, NameSpelling } from './name-spelling.js';
import { fillIn, anyOf, equals, allOf, byAnyName } from './search-filter.js';

interface LdapStore extends StoreContext {
  /** Outlives one call. `checked` is set once a caller was found, or the store has looked why none was. */
  readonly setUp: { checked: boolean };
}

/** The callers of a directory that §3.4.1's options describe. */
export class LdapAccounts implements DirectoryAccounts {
  private readonly service: DirectoryReader;
  private readonly callers: CallerEntries;

  constructor(
    private readonly directory: Directory,
    private readonly settings: LdapSettings,
    private readonly store: LdapStore,
  ) {
    this.service = new DirectoryReader(directory.search, settings);
    this.callers = new CallerEntries(this.service, settings, store.path);
  }

  async validate(typed: string, password: string, withGroups: boolean): Promise<CredentialValidationResult> {
    const { callerSearchBase, callerSearchFilter } = this.settings;
    const membership = withGroups ? membershipOf(this.settings) : 'none';
    const [found, other] = callerSearchBase ? await this.callers.find(typed, this.attributes(membership)) : [];
    if (callerSearchBase && (!found || other)) {
      if (!found) await this.checkSetUp();
      return refuseAfterDecoy(this.directory, callerSearchBase, other ? 'several entries match' : 'unknown caller');
    }
    if (found) this.store.setUp.checked = true;
    const dn = found?.dn ?? this.callers.directDn(typed);
    const outcome = await this.directory.bindAs(dn, password, async (asCaller) => {
      this.store.setUp.checked = true;
      const reader = this.readerFor(asCaller);
      if (!found && callerSearchFilter) {
        const matches = await reader.matches(dn, fillIn(callerSearchFilter, typed));
        if (matches === undefined) return this.refuse(typed, 'the entry is hidden, so callerSearchFilter cannot match');
        if (!matches) return this.refuse(typed, 'the entry does not match callerSearchFilter');
      }
      return this.admit(reader, membership, { dn, name: typed, entry: found });
    });
    if (!outcome.accepted) {
      const { obstacle, resultCode } = outcome;
      // A direct bind needs no right to read, so what an anonymous search shows would prove nothing.
      if (this.store.hasServiceAccount) await this.checkSetUp();
      return obstacle ? this.refuse(typed, obstacle) : invalidBecause(`bind refused with result ${resultCode}`);
    }
    if (outcome.graceLoginsLeft !== undefined) {
      this.store.log.warn(`The password of ${quote(typed)} has expired. Grace logins left: ${outcome.graceLoginsLeft}`);
    }
    return outcome.value;
  }

  async findCaller(key: string, by: 'name' | 'id', withGroups: boolean): Promise<CredentialValidationResult> {
    const membership = withGroups ? membershipOf(this.settings) : 'none';
    const attributes = [...this.attributes(membership), ...STATE_ATTRIBUTES];
    const entry = await (by === 'id' ? this.entryWithId(key, attributes) : this.entryNamed(key, attributes));
    if (!entry) return invalidBecause('unknown caller');
    const name = this.nameOf(entry);
    if (name === undefined) throw unreadable(`${this.settings.callerNameAttribute} of ${quote(entry.dn)}`);
    if (!(await this.callers.admits(entry, name))) return invalidBecause('no login finds the entry');
    const obstacle = await accountObstacle(entry, this.service);
    return obstacle ? invalidBecause(obstacle) : this.admit(this.service, membership, { dn: entry.dn, name, entry });
  }

  async groupsOf(name: string, dn: string | undefined): Promise<string[]> {
    const membership = membershipOf(this.settings);
    if (membership === 'none') return [];
    const member = dn === undefined ? await this.memberNamed(name, membership) : await this.memberAt(dn, membership);
    return member ? this.groups(this.service, membership, member) : [];
  }

  private async entryWithId(id: string, attributes: readonly string[]): Promise<DirectoryEntry | undefined> {
    const filter = anyOf([equals('entryUUID', id), equals('nsUniqueId', id), guidFilter(id) ?? []].flat());
    const [entry, other] = await this.callers.matching(filter, attributes);
    return !other && uniqueIdOf(entry) === id ? entry : undefined;
  }

  /** By what people type, or else by the caller's name, which `callerSearchFilter` need not look at. */
  private async entryNamed(name: string, wanted: readonly string[]): Promise<DirectoryEntry | undefined> {
    const { callerSearchBase, callerSearchFilter, callerNameAttribute } = this.settings;
    const typedIn = callerSearchBase && callerSearchFilter;
    const ownName = `(${callerNameAttribute}=%s)`;
    const spelling = new NameSpelling(typedIn ? anyOf([fillIn(typedIn, '%s'), ownName]) : ownName, name);
    const attributes = [...new Set([...spelling.attributes, ...wanted])];
    let entries = await this.callers.find(name, attributes);
    if (entries.length === 0 && typedIn) {
      entries = await this.callers.matching(allOf(fillIn(ownName, name), byAnyName(typedIn, name)), attributes);
    }
    const [entry, other] = entries;
    return entry && !other && spelling.fits(entry) ? entry : undefined;
  }

  private async admit(
    reader: DirectoryReader,
    membership: Membership,
    { dn, name: typed, entry: found }: Member & { dn: string; name: string },
  ): Promise<CredentialValidationResult> {
    const entry = await this.ownEntry(reader, dn, found, membership);
    const name = this.nameOf(entry);
    if (!entry && this.groupAttributes(membership).length > 0) {
      throw unreadable(`the entry ${quote(dn)}, which lists its groups`);
    }
    if (name === undefined) {
      // memberUid is matched in exact case, so the typed name could miss groups.
      if (membership === 'name') throw unreadable(`the name of ${quote(dn)}, for memberUid`);
      this.store.warn(
        `A caller's entry shows no ${this.settings.callerNameAttribute}, so their name is used as they typed it, in any letter case. Correct callerNameAttribute, or set bindDn to an account that may read it.`,
      );
    }
    const callerDn = entry?.dn ?? dn;
    const groups = await this.groups(reader, membership, { dn: callerDn, name, entry });
    const callerUniqueId = uniqueIdOf(entry);
    const caller = await this.store.principals.of(name ?? typed, callerDn, entry);
    return CredentialValidationResult.valid({ caller, callerDn, callerUniqueId, groups });
  }

  /** Options that find nobody look just like a mistyped name, so the first refusal takes one more search. */
  private async checkSetUp(): Promise<void> {
    if (this.store.setUp.checked) return;
    this.store.setUp.checked = true;
    const advice = await this.callers.whyNobodyIsFound().catch(() => undefined);
    if (advice) this.store.warn(advice);
  }

  private refuse(typed: string, reason: string): CredentialValidationResult {
    this.store.log.warn(`The directory refused ${quote(typed)}: ${reason}`);
    return invalidBecause(reason);
  }

  private async memberAt(dn: string, membership: Membership): Promise<Member> {
    if (membership === 'dn' && !this.settings.primaryPosixGroup) return { dn };
    const entry = await this.service.entry(dn, this.attributes(membership));
    return { dn, name: this.nameOf(entry), entry };
  }

  /** Whom another source's name stands for here. */
  private async memberNamed(name: string, membership: Membership): Promise<Member | undefined> {
    const { callerSearchBase, callerBaseDn, callerSearchFilter, callerNameAttribute } = this.settings;
    const plain = isPlainlySpelled(name);
    if (!callerSearchBase && !callerBaseDn && membership === 'name') return plain ? { name } : undefined;
    const spelling = new NameSpelling((callerSearchBase && callerSearchFilter) || `${callerNameAttribute}=%s`, name);
    const attributes = [...new Set([...spelling.attributes, ...this.attributes(membership)])];
    const needsEntry = callerSearchBase || callerSearchFilter || this.settings.primaryPosixGroup || membership !== 'dn';
    if (plain && !needsEntry) {
      const shown = await this.callers.findIfShown(name, attributes);
      return shown.every((entry) => spelling.fits(entry)) ? { dn: this.callers.directDn(name) } : undefined;
    }
    const [entry, other] = await this.callers.find(name, attributes);
    if (!entry || other) return undefined;
    if (spelling.fits(entry)) return { dn: entry.dn, name: this.nameOf(entry) ?? name, entry };
    this.store.warn(
      `A caller of another source gets no groups from ${quote(entry.dn)}: their name is spelled differently there, or the store may not read the attribute that it matched.`,
    );
    return undefined;
  }

  /** The attributes of a caller's own entry that their groups depend on. */
  private groupAttributes(membership: Membership): string[] {
    if (membership === 'memberOf') return [this.settings.groupMemberOfAttribute];
    return membership !== 'none' && this.settings.primaryPosixGroup ? ['gidNumber'] : [];
  }

  private attributes(membership: Membership): string[] {
    const own = [this.settings.callerNameAttribute, ...UNIQUE_ID_ATTRIBUTES, ...this.groupAttributes(membership)];
    return [...new Set([...own, ...this.store.principals.attributes])];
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
    const holdsGroups = this.groupAttributes(membership).length > 0;
    const needsMore = holdsGroups || this.store.principals.attributes.length > 0;
    const complete = !needsMore && textsOf(found, this.settings.callerNameAttribute).length > 0;
    if (found && (this.store.hasServiceAccount || (complete && uniqueIdOf(found) !== undefined))) return found;
    const entry = await reader.entry(dn, this.attributes(membership), { mayBeHidden: true });
    if (!entry || !found) return entry ?? (holdsGroups ? undefined : found);
    const shown = [...entry.attributes].filter(([, values]) => values.length > 0);
    const aliases = new Map([...(found.aliases ?? []), ...(entry.aliases ?? [])]);
    return { dn, attributes: new Map([...found.attributes, ...shown]), aliases };
  }

  /** Of several values, the name is the one in the DN or else the lowest, so that an alias is not a second principal. */
  private nameOf(entry: DirectoryEntry | undefined): string | undefined {
    const { callerNameAttribute } = this.settings;
    const names = textsOf(entry, callerNameAttribute);
    const inDn = entry && rdnValue(entry.dn, nameIn(entry, callerNameAttribute));
    return inDn === undefined ? names.toSorted()[0] : (names.find((name) => sameText(name, inDn)) ?? inDn);
  }

  private async groups(reader: DirectoryReader, membership: Membership, member: Member): Promise<string[]> {
    const groups = new LdapGroups(reader, this.settings, this.store.warn);
    if (membership === 'dn') return groups.byDn(member);
    if (membership === 'name') return groups.byName(member);
    return membership === 'memberOf' ? groups.byMemberOf(member) : [];
  }
}
