import { invalidOption } from '../../base/options/parse-options.js';
import { quote } from '../../base/security-log.js';
import type { DirectoryEntry, DirectorySearch } from './connections/directory.js';
import type { DirectoryReader } from './directory-reader.js';
import { childDn } from './distinguished-name.js';
import { sameText, textsOf } from './entry-attributes.js';
import { type LdapSettings, WIRE_SCOPES } from './ldap-options.js';
import { NameSpelling } from './name-spelling.js';
import { allOf, anyOf, equals, fillIn, ofClass, byAnyName } from './search-filter.js';

const MAX_CANDIDATES = 5;
const PEOPLE = ['user', 'person', 'inetOrgPerson', 'organizationalPerson'];

export function missingCallerBase(path: string): Error {
  return invalidOption(`${path}.callerSearchBase`, 'is required, or callerBaseDn for a direct bind');
}

/** Finds the entries that a name stands for, by the directory's own rules of matching. */
export class CallerEntries {
  constructor(
    private readonly reader: DirectoryReader,
    private readonly settings: LdapSettings,
    private readonly path: string,
  ) {}

  directDn(name: string): string {
    return childDn(this.settings.callerNameAttribute, name, this.directBase);
  }

  /** More than one entry means that the name is ambiguous. */
  find(name: string, attributes: readonly string[]): Promise<readonly DirectoryEntry[]> {
    if (this.settings.callerSearchBase) return this.search(name, attributes);
    return this.reader.entries('callerBaseDn', this.directSearch(name, attributes));
  }

  /** The entries that match, whether or not `callerSearchFilter` lets them log in. */
  matching(filter: string, attributes: readonly string[]): Promise<readonly DirectoryEntry[]> {
    const { callerSearchBase, callerSearchScope } = this.settings;
    const scope = callerSearchBase ? WIRE_SCOPES[callerSearchScope] : 'one';
    const search = { base: callerSearchBase || this.directBase, scope, filter, attributes, limit: 1 } as const;
    return this.reader.entries(callerSearchBase ? 'callerSearchBase' : 'callerBaseDn', search);
  }

  /** Whether a login could find this entry. A filter may ask for another name than the caller's, such as an address. */
  async admits(entry: DirectoryEntry, name: string): Promise<boolean> {
    const { callerSearchFilter } = this.settings;
    if (callerSearchFilter) return (await this.reader.matches(entry.dn, byAnyName(callerSearchFilter, name))) === true;
    const [found, other] = await this.find(name, [this.settings.callerNameAttribute]);
    return found?.dn === entry.dn && !other;
  }

  /** As `find` below `callerBaseDn`, for a store that can do without the entry: a hidden base gives none. */
  async findIfShown(name: string, attributes: readonly string[]): Promise<readonly DirectoryEntry[]> {
    return (await this.reader.run({ ...this.directSearch(name, attributes), mayBeHidden: true })) ?? [];
  }

  /** Advice if no name at all could be found with these options. */
  async whyNobodyIsFound(): Promise<string | undefined> {
    const { callerSearchBase, callerSearchFilter, callerSearchScope, callerNameAttribute } = this.settings;
    const filtered = callerSearchBase !== '' && callerSearchFilter !== '';
    const attributes = filtered ? new NameSpelling(callerSearchFilter, '').attributes : [callerNameAttribute];
    const named = attributes.map((attribute) => `(${attribute}=*)`);
    const classes = callerSearchBase && !filtered ? PEOPLE : [];
    const filter = anyOf(classes.length > 0 ? classes.map((name) => allOf(...named, ofClass(name))) : named);
    const base = callerSearchBase || this.directBase;
    const scope = callerSearchBase ? WIRE_SCOPES[callerSearchScope] : 'one';
    if (named.length === 0 || (await this.reader.run({ base, scope, filter, attributes, limit: 0 }))?.length) {
      return undefined;
    }
    const where = callerSearchBase ? 'callerSearchBase, callerSearchScope, callerSearchFilter' : 'callerBaseDn';
    return `Nobody can log in: the directory shows no ${classes.length > 0 ? 'person' : 'entry'} with ${attributes.join(' or ')} below ${quote(base)}. Check ${where} and callerNameAttribute, and set bindDn to an account that may read the users.`;
  }

  private get directBase(): string {
    if (!this.settings.callerBaseDn) throw missingCallerBase(this.path);
    return this.settings.callerBaseDn;
  }

  /** A search rather than a read, so that a base that is missing or hidden is not taken for an unknown caller. */
  private directSearch(name: string, attributes: readonly string[]): DirectorySearch {
    const { callerNameAttribute, callerSearchFilter } = this.settings;
    const named = equals(callerNameAttribute, name);
    const filter = callerSearchFilter ? allOf(named, fillIn(callerSearchFilter, name)) : named;
    return { base: this.directBase, scope: 'one', filter, attributes, limit: 1 };
  }

  private async search(name: string, attributes: readonly string[]): Promise<readonly DirectoryEntry[]> {
    const { callerSearchBase, callerSearchScope, callerSearchFilter, callerNameAttribute } = this.settings;
    const people = ofClass(...PEOPLE);
    const entries = await this.reader.entries('callerSearchBase', {
      base: callerSearchBase,
      scope: WIRE_SCOPES[callerSearchScope],
      filter: callerSearchFilter ? fillIn(callerSearchFilter, name) : allOf(equals(callerNameAttribute, name), people),
      attributes: [...attributes, 'objectClass'],
      limit: callerSearchFilter ? 1 : MAX_CANDIDATES,
    });
    if (callerSearchFilter || entries.length > MAX_CANDIDATES) return entries;
    // Not in the filter: to a server without this class, (!(objectClass=computer)) is Undefined and matches nobody.
    return entries.filter((entry) => !textsOf(entry, 'objectClass').some((value) => sameText(value, 'computer')));
  }
}
