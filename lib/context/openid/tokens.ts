import type { JsonObject } from '../../base/json.js';
import type { JwtClaims } from './jwt-claims.js';
import type { Scope } from './scope.js';

/** What lets the application call an API for the caller. Only `getToken()` shows its text. */
export interface AccessToken {
  /** The token as the provider sent it. Keep it out of logs. */
  getToken(): string;
  /** True only for a JWT whose signature, issuer and expiry were verified. Any other token counts as opaque. */
  isJWT(): boolean;
  /** `JwtClaims.NONE` for an opaque token. */
  getJwtClaims(): JwtClaims;
  /** Empty for an opaque token. */
  getClaims(): JsonObject;
  /** A copy of one claim. `undefined` if it is absent, or the token is opaque. */
  getClaim(key: string): unknown;
  /** The lifetime in seconds that the provider gave, not a date. */
  getExpirationTime(): number | undefined;
  /** True from `tokenMinValidity` before its end. False if its end is unknown. */
  isExpired(): boolean;
  /** The scopes that were granted. */
  getScope(): Scope;
  /** `BEARER`, unless the provider's `token_type` is `MAC`. */
  getType(): 'BEARER' | 'MAC';
}

/** The verified ID token. Only `getToken()` shows its text. */
export interface IdentityToken {
  /** The token as the provider sent it. Keep it out of logs. */
  getToken(): string;
  /** Its claims, with typed getters. */
  getJwtClaims(): JwtClaims;
  /** Its claims, as JSON. */
  getClaims(): JsonObject;
  /** True from `tokenMinValidity` before its end. */
  isExpired(): boolean;
}

/** Only `getToken()` shows its text. */
export interface RefreshToken {
  /** The token as the provider sent it. Keep it out of logs. */
  getToken(): string;
}
