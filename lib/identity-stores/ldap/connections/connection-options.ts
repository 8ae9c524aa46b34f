import type { ConnectionOptions } from 'node:tls';
import * as v from 'valibot';
import { type StoreOption, storeOption } from '../../../base/options/dynamic-option.js';
import { wholeNumber } from '../../../base/options/parse-options.js';

/** How a store reaches its directory. */
export interface LdapConnectionOptions {
  /** `ldaps://host[:port]` or `ldap://host[:port]`. Several, as a list or separated by spaces, are tried in order. */
  url: StoreOption<string | readonly string[]>;
  /** The service account, which does the searching. Default: none, so searches are anonymous or made as the caller. */
  bindDn?: StoreOption<string>;
  /** The service account's password. Required with `bindDn`. */
  bindDnPassword?: StoreOption<string>;
  /** Upgrades every `ldap://` connection to TLS before anything else is sent. Default: `false`. */
  startTls?: boolean;
  /** Node's TLS options, such as `ca`. Default: certificates are verified against Node's own authorities. */
  tlsOptions?: ConnectionOptions;
  /** How long to wait for a connection, its TLS included, and for the answer to a bind. Default: 3000. */
  connectTimeoutMs?: number;
  /** The most connections for searches, up to 1000. Callers' binds have as many again. Default: 10. */
  poolSize?: number;
}

const urls = v.union([v.string(), v.array(v.string())], 'must be a URL or a list of URLs');

const tlsOptions = v.custom<ConnectionOptions>(
  (value) => typeof value === 'object' && value !== null && !(Symbol.iterator in value),
  "must be an object of Node's TLS options, like { ca }",
);

export const connectionEntries = {
  url: storeOption<string | readonly string[]>('url', urls),
  bindDn: v.optional(storeOption('bindDn', v.optional(v.string(), '')), ''),
  bindDnPassword: v.optional(storeOption('bindDnPassword', v.optional(v.string(), '')), ''),
  startTls: v.optional(v.boolean(), false),
  tlsOptions: v.optional(tlsOptions),
  connectTimeoutMs: v.optional(wholeNumber(1), 3000),
  poolSize: v.optional(wholeNumber(1, 1000), 10),
};

export type ConnectionSettings = v.InferOutput<v.ObjectSchema<typeof connectionEntries, undefined>>;
