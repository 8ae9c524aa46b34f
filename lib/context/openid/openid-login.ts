import type { JsonObject } from '../../base/json.js';

/** What a session knows of its login at a provider. `OpenIdContext` is a view of it. Times are in milliseconds. */
export interface OpenIdLogin {
  /** Such as `Bearer`. */
  readonly tokenType: string;
  /** As the provider sent it. */
  readonly accessToken: string;
  /** Only if it is a JWT whose signature, issuer and expiry were verified. Any other counts as opaque. */
  readonly accessClaims?: JsonObject | undefined;
  /** The access token's lifetime in seconds, as the provider gave it. */
  readonly expiresIn?: number | undefined;
  /** When the access token ends. */
  readonly accessExpiresAt?: number | undefined;
  /** As the provider sent it. */
  readonly identityToken: string;
  /** Those of the ID token. */
  readonly identityClaims: JsonObject;
  /** As the provider sent it. */
  readonly refreshToken?: string | undefined;
  /** The scopes that were granted, with spaces between. */
  readonly scope: string;
  /** A token counts as expired this long before its end. */
  readonly minValidity: number;
  /** The provider's discovery document. */
  readonly providerMetadata: JsonObject;
  /** For `getStoredValue`. */
  readonly storedValues: Readonly<Record<string, string>>;
  /** The UserInfo claims, fetched at most once for a session. */
  userInfo(): Promise<JsonObject>;
}
