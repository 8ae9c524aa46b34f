import type { JsonObject } from '../../base/json.js';

/** What a session knows of its login at a provider. `OpenIdContext` is a view of it. Times are in milliseconds. */
export interface OpenIdLogin {
  readonly tokenType: string;
  readonly accessToken: string;
  /** Only if it is a JWT whose signature, issuer and expiry were verified. Any other counts as opaque. */
  readonly accessClaims?: JsonObject | undefined;
  /** The access token's lifetime in seconds, as the provider gave it. */
  readonly expiresIn?: number | undefined;
  readonly accessExpiresAt?: number | undefined;
  readonly identityToken: string;
  readonly identityClaims: JsonObject;
  readonly refreshToken?: string | undefined;
  readonly scope: string;
  /** A token counts as expired this long before its end. */
  readonly minValidity: number;
  readonly providerMetadata: JsonObject;
  /** For `getStoredValue`. */
  readonly storedValues: Readonly<Record<string, string>>;
  /** The UserInfo claims, fetched at most once for a session. */
  userInfo(): Promise<JsonObject>;
}
