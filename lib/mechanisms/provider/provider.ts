import type { JsonObject } from '../../base/json.js';

/** A discovery document, with the application's overrides laid over it. */
export interface ProviderMetadata extends JsonObject {
  readonly issuer: string;
  readonly jwks_uri?: string;
  readonly authorization_endpoint?: string;
  readonly token_endpoint?: string;
  readonly userinfo_endpoint?: string;
  readonly end_session_endpoint?: string;
  readonly introspection_endpoint?: string;
}

/** Everything that tells one provider from another. It is plain JSON, so that it can be a cache's key. */
export interface ProviderSettings {
  /** The issuer, or the discovery document's own URL. Without it there is no discovery, and `overrides` has all. */
  readonly discoveryURI?: string | undefined;
  /** Under discovery's names. An `issuer` here is the one to expect, where it is not the discovery URL's. */
  readonly overrides: Partial<ProviderMetadata>;
  /** Other spellings of the issuer that tokens may carry. */
  readonly issuerAliases: readonly string[];
  /** The tenants that may fill `{tenantid}` in the issuer. Such an issuer is a configuration error without them. */
  readonly tenants?: '*' | readonly string[] | undefined;
  /** Otherwise plain http is refused, except on loopback. */
  readonly allowInsecureHttp: boolean;
  readonly timeoutMs: number;
  readonly jwksTimeoutMs: number;
}

export interface TokenChecks {
  /** Never `none`. An HMAC algorithm counts only with `secret`. */
  readonly algorithms: readonly string[];
  readonly secret?: string | undefined;
  /** Also accepts discovery's `access_token_issuer`. */
  readonly isAccessToken?: boolean;
  /** Default: true. False for a token that may well be somebody else's, whose failing signature is no sign of a rotation. */
  readonly refetchesKeys?: boolean;
  /** Default: true. */
  readonly requiresExpiry?: boolean;
}

/** A JWT as it was parsed. Nothing in it is verified. */
export interface DecodedToken {
  readonly header: JsonObject;
  readonly claims: JsonObject;
}

/** One fetch of a provider's keys. */
export interface KeyEdition {
  /** False once the keys have been fetched again, or are due to be. */
  isCurrent(now: number): boolean;
}

export interface VerifiedToken {
  readonly claims: JsonObject;
  readonly header: { readonly alg: string; readonly kid?: string; readonly typ?: string };
  /** The issuer in its one spelling, with the tenant filled in: the `source` of the token's caller. */
  readonly issuer: string;
  /** The keys among which the signer was found. An HMAC has none. */
  readonly keys?: KeyEdition | undefined;
}

/** The provider's answer, or a token, is not to be believed. The message is for the log, and holds no token. */
export class TokenRefusal extends Error {}

/** One OpenID provider or authorization server. No answer, a 5xx, or one too large or garbled is an `OutageError`. */
export interface Provider {
  /** Discovered at first use and kept. After a failure it is tried again. */
  metadata(): Promise<ProviderMetadata>;
  /** What `metadata()` last gave. */
  readonly knownMetadata: ProviderMetadata | undefined;
  /** Checks a JWT's signature, algorithm, issuer, `exp` and `nbf`, with 60 s of skew. @throws TokenRefusal */
  verify(token: string, checks: TokenChecks, decoded?: DecodedToken): Promise<VerifiedToken>;
  /** `fetch` with the timeout, the size limit and the rule on http. It follows no redirect, and has read the body. */
  fetch(url: string, init: RequestInit): Promise<Response>;
}
