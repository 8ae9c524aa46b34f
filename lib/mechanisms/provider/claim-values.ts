import { isJsonObject, type JsonObject } from '../../base/json.js';
import { quote } from '../../base/security-log.js';
import { claimAt, type ClaimPath } from './claim-path.js';
import { TokenRefusal } from './provider.js';

export const DEFAULT_NAME_CLAIM = 'preferred_username';

export function quotePath(path: ClaimPath): string {
  return quote(typeof path === 'string' ? path : path.join('.'));
}

/**
 * A name or an id: text, a whole number, or a list of just one, as attributes of a directory come. A number that JSON
 * may have rounded could stand for somebody else. @throws TokenRefusal
 */
export function nameIn(claims: JsonObject, path: ClaimPath): string | undefined {
  const value = claimAt(claims, path);
  const name: unknown = (Array.isArray(value) && value.length <= 1 ? value[0] : value) ?? '';
  if (typeof name === 'string') return name.trim() === '' ? undefined : name;
  // OpenID Connect Core §5.1 makes that one text, so a number there is a fault rather than an id.
  if (Number.isSafeInteger(name) && path !== DEFAULT_NAME_CLAIM) return (name as number).toString();
  throw new TokenRefusal(
    `the claim ${quotePath(path)} is not a string that names one caller. Check the provider's claims, and claimsDefinition.callerNameClaim`,
  );
}

/** Zitadel's form: each role with the ids and domains of the organizations that grant it. */
function isGrant(value: unknown): boolean {
  const domains = isJsonObject(value) ? Object.values(value) : [];
  return domains.length > 0 && domains.every((domain) => typeof domain === 'string');
}

/** Gives `undefined` if there is no such claim. An entry may be an object with a `value` (RFC 9068 §2.2.3.1). @throws TokenRefusal */
export function groupsIn(claims: JsonObject, path: ClaimPath): readonly string[] | undefined {
  const claim = claimAt(claims, path);
  if (claim === undefined || claim === null) return undefined;
  const groups: unknown[] =
    isJsonObject(claim) && Object.values(claim).every(isGrant)
      ? Object.keys(claim)
      : [claim].flat().map((entry) => (isJsonObject(entry) ? entry.value : entry));
  if (groups.every((group) => typeof group === 'string')) return groups.filter((group) => group !== '');
  throw new TokenRefusal(
    `the claim ${quotePath(path)} is neither a string nor a list of strings, nor another known form of groups. Check claimsDefinition.callerGroupsClaim`,
  );
}
