import { differsOnlyInCase } from '../../same-name.js';

/** A typed name, taken apart. It has an account name, a UPN, or both. */
export interface LogonName {
  /** The `sAMAccountName` that it may stand for. */
  readonly account?: string;
  /** The `userPrincipalName` that it may stand for, which wins over `account` (MS-ADTS 5.1.1.1.1). */
  readonly upn?: string;
  /** A NetBIOS name, still to be compared with the domain's. */
  readonly netbios?: string;
}

/** Reads `name`, `DOMAIN\name` or `name@suffix`. Anything else is `undefined`. */
export function parseLogonName(typed: string, domain: string): LogonName | undefined {
  const [, prefix, account, suffix] = /^(?:([^\\@]+)\\)?([^\\@]+)(?:@([^\\@]+))?$/.exec(typed) ?? [];
  if (account === undefined || /\p{Cc}/u.test(typed)) return undefined;
  if (suffix === undefined)
    return prefix === undefined || differsOnlyInCase(prefix, domain) ? { account } : { account, netbios: prefix };
  if (prefix !== undefined) return undefined;
  return differsOnlyInCase(suffix, domain) ? { account, upn: typed } : { upn: typed };
}
