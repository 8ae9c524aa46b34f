import { isIPv4 } from 'node:net';
import * as v from 'valibot';
import { nonEmptyText, wholeNumber } from '../../base/options/parse-options.js';

/** What every mechanism that has a provider takes. */
export interface ProviderOptions {
  /** Other spellings of the issuer that tokens may carry, such as Google's `accounts.google.com`. Default: none. */
  issuerAliases?: readonly string[];
  /** The tenants whose `tid` is admitted, or `'*'` for all. Required if the issuer or an alias has `{tenantid}`. */
  tenants?: '*' | readonly string[];
  /** Allows plain http to a provider that is not on loopback. Default: false. */
  allowInsecureHttp?: boolean;
  /** The limit on each call to the provider, except an OpenID login's fetch of the keys. Default: 5000. */
  timeoutMs?: number;
}

const TENANTS = "must be '*' or a list of at least one tenant id";

export const providerEntries = {
  issuerAliases: v.optional(v.array(nonEmptyText), []),
  tenants: v.optional(
    v.union(
      [v.literal('*'), v.pipe(v.array(v.pipe(nonEmptyText, v.notValue('*', TENANTS))), v.nonEmpty(TENANTS))],
      TENANTS,
    ),
  ),
  allowInsecureHttp: v.optional(v.boolean(), false),
  timeoutMs: v.optional(wholeNumber(1), 5000),
};

function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '[::1]' || (isIPv4(host) && host.startsWith('127.'));
}

/** Why a provider may not be reached at this URL, as a phrase that follows the URL's name. */
export function providerUrlFault(url: string, allowInsecureHttp: boolean): string | undefined {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.protocol !== 'https:' && parsed?.protocol !== 'http:') return 'must be an absolute https URL';
  if (parsed.username !== '' || parsed.password !== '') return 'must not contain a user name or a password';
  if (parsed.protocol === 'https:' || allowInsecureHttp || isLoopback(parsed.hostname)) return undefined;
  return 'must use https, except on loopback. On a network that you trust, set allowInsecureHttp: true';
}
