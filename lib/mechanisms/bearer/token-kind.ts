import type { JsonObject } from '../../base/json.js';
import { quote } from '../../base/security-log.js';
import { TokenRefusal } from '../provider/provider.js';

const ACCESS_MEDIA_TYPE = /^(application\/)?([\w-]+-)?at\+jwt$/i;
const GENERAL_MEDIA_TYPE = /^(application\/)?(jwt|jose|jws)$/i;
const ACCESS_KIND = /^(bearer|access([_ -]?token)?)$/i;
const OTHER_KIND = /^(id|serialized-id|logout|refresh|offline|dpop)([_ -]?token)?$/i;
const OTHER_KINDS_CLAIMS = ['at_hash', 'c_hash', 's_hash', 'events'];

function matches(pattern: RegExp, value: unknown): boolean {
  return typeof value === 'string' && pattern.test(value);
}

/** Whether the claims say in so many words that this is an access token. */
export function saysAccessToken({ typ, token_use, token_type }: JsonObject): boolean {
  return [typ, token_use, token_type].some((kind) => matches(ACCESS_KIND, kind));
}

/** Azure AD B2C's only mark: scopes, granted to a client that is not the audience, as an ID token's client would be. */
function isDelegated({ scp, azp, aud }: JsonObject): boolean {
  const hasScopes = (typeof scp === 'string' || Array.isArray(scp)) && scp.length > 0;
  return hasScopes && typeof azp === 'string' && azp !== '' && ![aud].flat().includes(azp);
}

function signOfOtherKind(claims: JsonObject, mediaType: unknown): string | undefined {
  const isTyped = matches(ACCESS_MEDIA_TYPE, mediaType);
  if (mediaType !== undefined && !isTyped && !matches(GENERAL_MEDIA_TYPE, mediaType))
    return `the header typ ${quote(typeof mediaType === 'string' ? mediaType : typeof mediaType)}`;
  const kind = ['typ', 'token_type'].find((name) => matches(OTHER_KIND, claims[name]));
  if (kind) return `the ${kind} ${quote(claims[kind] as string)}`;
  if (claims.token_use !== undefined && !matches(ACCESS_KIND, claims.token_use)) return 'another token_use';
  const claim = OTHER_KINDS_CLAIMS.find((name) => claims[name] !== undefined);
  if (claim) return `the claim ${claim}`;
  // Some providers copy the nonce into an access token, which they then mark as one.
  if (claims.nonce !== undefined && !isTyped && !saysAccessToken(claims) && !isDelegated(claims))
    return 'the claim nonce';
  // RFC 9449 §7.2, RFC 8705 §3: it is good only with a proof of that key.
  const binding = claims.cnf as JsonObject | null | undefined;
  if (binding?.jkt !== undefined) return 'a DPoP key';
  return binding?.['x5t#S256'] === undefined ? undefined : 'a bound certificate';
}

/** Refuses ID, logout and refresh tokens, which have an access token's signature and may have its audience. */
export function requireAccessToken(claims: JsonObject, mediaType?: unknown): void {
  const sign = signOfOtherKind(claims, mediaType);
  if (sign) throw new TokenRefusal(`it is no bearer access token: it has ${sign}`);
}
