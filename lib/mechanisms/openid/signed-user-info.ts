import { decodeJwt, decodeProtectedHeader } from 'jose';
import type { JsonObject } from '../../base/json.js';
import { type DecodedToken, type Provider, type TokenChecks, TokenRefusal } from '../provider/provider.js';

/** The login that UserInfo is asked about. */
export interface UserInfoSubject {
  readonly issuer: string;
  readonly subject: string;
  readonly identityClaims: JsonObject;
}

export function isSigned({ status, headers }: Response): boolean {
  return status === 200 && /^application\/jwt\s*(;|$)/i.test(headers.get('content-type') ?? '');
}

function decode(token: string): DecodedToken {
  try {
    return { header: { ...decodeProtectedHeader(token) }, claims: decodeJwt(token) };
  } catch {
    throw new TokenRefusal('it is not a signed JWT');
  }
}

/** OpenID Connect Core §5.3.2. Not every provider adds `iss` and `aud`, so they count only where they are. @throws TokenRefusal */
export async function verifyUserInfo(
  { provider, clientId }: { readonly provider: Provider; readonly clientId: string },
  token: string,
  checks: TokenChecks,
  { issuer, identityClaims: { iss, tid } }: UserInfoSubject,
): Promise<JsonObject> {
  try {
    const { header, claims } = decode(token);
    const verified = await provider.verify(
      token,
      { ...checks, requiresExpiry: false },
      { header, claims: { iss, tid, ...claims } },
    );
    if (verified.issuer !== issuer) throw new TokenRefusal("its issuer (iss) is not the ID token's");
    if (![claims.aud ?? clientId].flat().includes(clientId))
      throw new TokenRefusal('its audience (aud) is not this client');
    return claims;
  } catch (error) {
    throw error instanceof TokenRefusal ? new TokenRefusal(`UserInfo's answer is refused: ${error.message}`) : error;
  }
}
