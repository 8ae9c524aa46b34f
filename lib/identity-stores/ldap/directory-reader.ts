import { IdentityStoreError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import { isStandard, typeOf } from './attribute-names.js';
import type { DirectoryEntry, DirectorySearch, Search } from './connections/directory.js';
import { BINARY_ATTRIBUTES, nameIn, textsOf } from './entry-attributes.js';

export interface ReadLimits {
  readonly readTimeout: number;
  readonly maxResults: number;
}

const ANY_ENTRY = '(objectClass=*)';
/** RFC 4511 §4.5.1.8. */
const NO_ATTRIBUTES = ['1.1'];

export function unreadable(what: string): IdentityStoreError {
  return new IdentityStoreError(
    `The directory does not show ${what}. Check that it exists, and set bindDn to an account that may read it`,
  );
}

/** Reads the directory as one identity, within one store's limits. It never gives a part of an answer. */
export class DirectoryReader {
  constructor(
    private readonly search: Search,
    private readonly limits: ReadLimits,
  ) {}

  /** `undefined` if the entry does not exist or is hidden, which a server does not tell apart. */
  async entry(
    dn: string,
    attributes: readonly string[],
    options: Pick<DirectorySearch, 'mayBeHidden'> = {},
  ): Promise<DirectoryEntry | undefined> {
    return (await this.run({ base: dn, scope: 'base', filter: ANY_ENTRY, attributes, limit: 1, ...options }))?.[0];
  }

  /** Whether an entry matches a filter, or `undefined` if it does not exist or is hidden. */
  async matches(dn: string, filter: string): Promise<boolean | undefined> {
    const search = { base: dn, scope: 'base', filter, attributes: NO_ATTRIBUTES, limit: 1, mayBeHidden: true } as const;
    const entries = await this.send(search);
    return entries && entries.length > 0;
  }

  /** `option` names the setting that the base comes from. */
  async entries(option: string, search: DirectorySearch): Promise<readonly DirectoryEntry[]> {
    const entries = await this.run(search);
    if (!entries) throw unreadable(`the ${option} ${quote(search.base)}`);
    return entries;
  }

  async groups(search: Omit<DirectorySearch, 'limit'>): Promise<readonly DirectoryEntry[]> {
    const groups = await this.entries('groupSearchBase', { ...search, limit: this.limits.maxResults, paged: true });
    this.checkGroupCount(groups.length);
    return groups;
  }

  /** The values of an attribute that lists groups, fetching the rest of one that came as a range (MS-ADTS 3.1.1.3.1.3.3). */
  async groupDns(entry: DirectoryEntry, attribute: string): Promise<string[]> {
    let range = rangeOf(entry, attribute);
    if (!range) return textsOf(entry, attribute);
    let values: string[] = [];
    while (range?.start === values.length) {
      values = values.concat(range.values);
      this.checkGroupCount(values.length);
      if (range.last) return values;
      range = rangeOf(await this.entry(entry.dn, [`${attribute};range=${values.length}-*`]), attribute);
    }
    throw new IdentityStoreError(
      `The directory does not show the rest of ${attribute} of ${quote(entry.dn)}: the server broke off a range retrieval. Try again, and if it recurs, check the server's log`,
    );
  }

  checkGroupCount(count: number): void {
    const { maxResults } = this.limits;
    if (count <= maxResults) return;
    throw new IdentityStoreError(`A caller has more groups than maxResults (${maxResults}). Raise maxResults`);
  }

  async run(search: DirectorySearch): ReturnType<Search> {
    const entries = await this.send(search);
    const asked = search.attributes.map(typeOf);
    const renamed = entries?.find((entry) => typesIn(entry).some((type) => !asked.includes(type)));
    if (!entries || !renamed) return entries;
    const aliases = new Map<string, string>();
    for (const attribute of asked) {
      if (isStandard(attribute) || typesIn(renamed).includes(attribute)) continue;
      const name = await this.serversNameFor(attribute, renamed.dn);
      if (name !== undefined) aliases.set(attribute, name);
    }
    return entries.map((entry) => ({ ...entry, aliases }));
  }

  /** A server answers an alias or OID with its own name for the attribute. Asking for that alone shows which it is. */
  async serversNameFor(attribute: string, dn: string): Promise<string | undefined> {
    const search = { base: dn, scope: 'base', filter: ANY_ENTRY, limit: 1, mayBeHidden: true } as const;
    const [name, other] = typesIn((await this.send({ ...search, attributes: [attribute] }))?.[0]);
    return other === undefined ? name : undefined;
  }

  private send(search: DirectorySearch): ReturnType<Search> {
    const { readTimeout } = this.limits;
    const binaryAttributes = BINARY_ATTRIBUTES.filter((name) => search.attributes.includes(name));
    return this.search({ ...search, binaryAttributes, ...(readTimeout > 0 && { timeoutMs: readTimeout }) });
  }
}

function typesIn(entry: DirectoryEntry | undefined): string[] {
  return [...new Set([...(entry?.attributes.keys() ?? [])].map(typeOf))];
}

interface ValueRange {
  readonly start: number;
  readonly last: boolean;
  readonly values: string[];
}

function rangeOf(entry: DirectoryEntry | undefined, attribute: string): ValueRange | undefined {
  const prefix = `${nameIn(entry, attribute)};range=`;
  const ranges = [...(entry?.attributes.keys() ?? [])]
    .filter((key) => key.startsWith(prefix))
    .map((key) => ({
      start: Number.parseInt(key.slice(prefix.length), 10),
      last: key.endsWith('-*'),
      values: textsOf(entry, key),
    }));
  // The range that was asked for is listed too, without values, beside the one that the server chose.
  return ranges.find(({ values }) => values.length > 0);
}
