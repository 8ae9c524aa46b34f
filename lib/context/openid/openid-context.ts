import type { JsonObject } from '../../base/json.js';
import type { OpenIdClaims } from './openid-claims.js';
import type { AccessToken, IdentityToken, RefreshToken } from './tokens.js';

/**
 * Injectable: the current session's login at an OpenID provider. Every method gives `undefined` where the caller did
 * not log in that way, and outside a request.
 */
export abstract class OpenIdContext {
  /** The ID token's `sub`, which is unique only within its issuer. */
  abstract getSubject(): string | undefined;
  /** The token response's `token_type`. */
  abstract getTokenType(): string | undefined;
  /** The current access token, which a refresh replaces. */
  abstract getAccessToken(): AccessToken | undefined;
  /** The verified ID token. */
  abstract getIdentityToken(): IdentityToken | undefined;
  /** The refresh token, if the provider gave one. */
  abstract getRefreshToken(): RefreshToken | undefined;
  /** The access token's lifetime in seconds, as the provider gave it. It does not count down. */
  abstract getExpiresIn(): number | undefined;
  /** The claims from UserInfo, not the ID token's. They are fetched at first use, and kept for the session. */
  abstract getClaimsJson(): Promise<JsonObject | undefined>;
  /** `getClaimsJson()` with typed getters. */
  abstract getClaims(): Promise<OpenIdClaims | undefined>;
  /** The discovery document, with the application's overrides. */
  abstract getProviderMetadata(): JsonObject | undefined;
  /** What the mechanism kept from the login, such as `OpenIdConstant.ORIGINAL_REQUEST`. */
  abstract getStoredValue(key: string): Promise<string | undefined>;
}
