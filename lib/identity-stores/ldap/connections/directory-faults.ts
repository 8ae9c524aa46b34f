import { IdentityStoreError } from '../../../base/security-error.js';
import { quote } from '../../../base/security-log.js';

/** A result code of RFC 4511 §4.1.9, with the server's own text. */
export interface LdapResult {
  readonly resultCode: number;
  readonly diagnostic: string;
}

export const INVALID_CREDENTIALS = 49;

/** The network failed or the server fell silent: the only fault after which another connection is tried. */
export class NetworkFault extends IdentityStoreError {}

const TLS_DEMANDED = 'The server demands TLS: use an ldaps:// URL, or set startTls: true.';

const ADVICE: Readonly<Record<number, string>> = {
  3: "The server's time limit was reached: index the attributes of the filter, or narrow the search base.",
  4: "The server's size limit was reached: raise it for this account, or narrow the search.",
  8: TLS_DEMANDED,
  10: 'The server refers to another one, and referrals are not followed: check the search base and url.',
  11: "An administrative limit of the server was reached: raise the account's limits, or narrow the search.",
  13: TLS_DEMANDED,
  34: 'The DN is not well formed.',
  51: 'The server is busy.',
  52: 'The server is unavailable.',
};

export function resultFault(url: string, action: string, result: LdapResult, advice: string = ''): IdentityStoreError {
  const { resultCode, diagnostic } = result;
  const detail = diagnostic === '' ? '' : `, ${quote(diagnostic)}`;
  return new IdentityStoreError(
    `The directory at ${url} refused ${action} (result ${resultCode}${detail}). ${ADVICE[resultCode] ?? advice}`.trim(),
  );
}
