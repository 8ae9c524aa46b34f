import * as v from 'valibot';
import type { Awaitable } from '../../base/awaitable.js';
import { nonEmptyText, invalidOption } from '../../base/options/parse-options.js';
import { ownPrincipal } from '../../base/own-principal.js';
import { type SecurityLog, quote } from '../../base/security-log.js';
import type { Principal } from '../caller/caller-principal.js';
import { usualName } from './attribute-names.js';
import { attributeName } from './attribute-options.js';
import type { DirectoryEntry } from './connections/directory.js';
import { unreadable } from './directory-reader.js';
import { nameIn } from './entry-attributes.js';

/** A caller's entry in a directory. */
export interface LdapEntry {
  /** Its distinguished name. */
  readonly dn: string;
  /** The values of each of `attributes`, under the name that you listed; none if it is absent. Bytes are in base64. */
  readonly attributes: Readonly<Record<string, readonly string[]>>;
}

/** How both directory stores make a principal of your own. */
export interface LdapPrincipalOptions {
  /** What `toPrincipal` needs of an entry, such as `['mail', 'displayName']`. Default: none. */
  attributes?: readonly string[];
  /** Gives `Caller.principal`, which gets the caller's `name`. Default: a `CallerPrincipal`. */
  toPrincipal?: (entry: LdapEntry) => Awaitable<object>;
}

export const principalEntries = {
  attributes: v.optional(
    v.array(
      v.pipe(
        nonEmptyText,
        v.check((name) => v.is(attributeName, name), 'must be the name of an attribute, or its OID'),
      ),
    ),
  ),
  toPrincipal: v.optional(v.function()),
};

/** Makes the principals of one store. */
export class EntryPrincipals {
  /** To be read with a caller's entry. */
  readonly attributes: readonly string[];

  constructor(
    private readonly options: { attributes?: readonly string[]; toPrincipal?: (entry: LdapEntry) => unknown },
    private readonly path: string,
    private readonly log: SecurityLog,
  ) {
    if (options.attributes && !options.toPrincipal) throw invalidOption(`${path}.attributes`, 'needs toPrincipal');
    this.attributes = options.attributes?.map(usualName) ?? [];
  }

  async of(name: string, dn: string, entry: DirectoryEntry | undefined): Promise<Principal | string> {
    const { attributes: listed = [], toPrincipal: make } = this.options;
    if (!make) return name;
    if (!entry && listed.length > 0) throw unreadable(`the entry ${quote(dn)}, which toPrincipal needs`);
    const valuesOf = (attribute: string): string[] =>
      (entry?.attributes.get(nameIn(entry, usualName(attribute))) ?? []).map((value) =>
        typeof value === 'string' ? value : value.toString('base64'),
      );
    const attributes = Object.fromEntries(listed.map((attribute) => [attribute, valuesOf(attribute)]));
    return ownPrincipal(name, await make({ dn, attributes }), `${this.path}.toPrincipal`, this.log);
  }
}
