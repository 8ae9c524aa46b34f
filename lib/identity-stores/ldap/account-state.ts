import { quote } from '../../base/security-log.js';
import type { DirectoryEntry } from './connections/directory.js';
import { type DirectoryReader, unreadable } from './directory-reader.js';
import { textsOf, sameText } from './entry-attributes.js';

/** What says that an account may not be used. A server ignores those that it does not know. */
export const STATE_ATTRIBUTES: readonly string[] = [
  'sAMAccountName',
  'userAccountControl',
  'msDS-User-Account-Control-Computed',
  'msDS-UserAccountDisabled',
  'accountExpires',
  'pwdAccountLockedTime',
  'pwdPolicySubentry',
  'pwdStartTime',
  'pwdEndTime',
  'nsAccountLock',
  'accountUnlockTime',
  'krbPrincipalExpiration',
  'loginDisabled',
  'shadowExpire',
];

// MS-ADTS 2.2.16.
const ACCOUNT_DISABLE = 0x2;
const LOCKOUT = 0x10;
const MS_FROM_1601_TO_1970 = 11_644_473_600_000;
const DAY_MS = 86_400_000;

/** RFC 4517 §3.3.13. `NaN` for anything else, so each comparison below is written to refuse it. */
function timeOf(text: string): number {
  const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(?:[.,]\d+)?(?:Z|([+-]\d\d)(\d\d)?)$/.exec(text);
  if (!parts) return Number.NaN;
  const [, year, month, day, hour, minute = '00', second = '00', zone = '+00', zoneMinute = '00'] = parts;
  return Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}${zone}:${zoneMinute}`);
}

/** The mark outlasts the lock until the next bind. A server's default policy is not shown, so its locks count till then. */
async function isLockedByPolicy(entry: DirectoryEntry, reader: DirectoryReader): Promise<boolean> {
  const [since] = textsOf(entry, 'pwdAccountLockedTime');
  if (since === undefined) return false;
  const [policyDn] = textsOf(entry, 'pwdPolicySubentry');
  const policy = policyDn ? await reader.entry(policyDn, ['pwdLockoutDuration'], { mayBeHidden: true }) : undefined;
  const seconds = Number(textsOf(policy, 'pwdLockoutDuration')[0]);
  // An administrator's lock has the year 0, and never ends.
  return !(timeOf(since) > 0 && seconds > 0 && timeOf(since) + seconds * 1000 <= Date.now());
}

/** Why an entry's account may not be used now, whatever its password. It must have `STATE_ATTRIBUTES`. */
export async function accountObstacle(entry: DirectoryEntry, reader: DirectoryReader): Promise<string | undefined> {
  const now = Date.now();
  const some = (attribute: string, test: (value: string) => boolean): boolean => textsOf(entry, attribute).some(test);
  const shows = (attribute: string): boolean => some(attribute, () => true);
  const isTrue = (attribute: string): boolean => some(attribute, (value) => sameText(value, 'true'));
  const hasBit = (attribute: string, bit: number): boolean => some(attribute, (value) => (Number(value) & bit) !== 0);
  const hasPassed = (attribute: string): boolean => some(attribute, (value) => !(timeOf(value) > now));

  // Every account of a domain has both, so none is a refused read.
  const hidden = ['userAccountControl', 'msDS-User-Account-Control-Computed'].find((attribute) => !shows(attribute));
  if (hidden && shows('sAMAccountName')) throw unreadable(`${hidden} of ${quote(entry.dn)}`);

  const isDisabled =
    hasBit('userAccountControl', ACCOUNT_DISABLE) ||
    ['nsAccountLock', 'loginDisabled', 'msDS-UserAccountDisabled'].some(isTrue) ||
    some('pwdStartTime', (value) => !(timeOf(value) <= now));
  if (isDisabled) return 'account disabled';
  const isExpired =
    some('accountExpires', (value) => value !== '0' && !(Number(value) / 10_000 - MS_FROM_1601_TO_1970 > now)) ||
    some('shadowExpire', (days) => Number(days) > 0 && Number(days) * DAY_MS <= now) ||
    ['pwdEndTime', 'krbPrincipalExpiration'].some(hasPassed);
  if (isExpired) return 'account expired';
  const isLocked =
    hasBit('msDS-User-Account-Control-Computed', LOCKOUT) ||
    // 389 Directory Server writes the start of 1970 for a lock without an end.
    some('accountUnlockTime', (value) => !(timeOf(value) > 0 && timeOf(value) <= now)) ||
    (await isLockedByPolicy(entry, reader));
  return isLocked ? 'account locked' : undefined;
}
