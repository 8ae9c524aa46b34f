import type { CallerName, CallerId } from '../../state/sessions/record-keys.js';

/** The options of `ApiKeys.create`. */
export interface ApiKeyOptions {
  /** Tells the owner's keys apart, in 1 to 200 characters. */
  label: string;
  /** For `@ScopesAllowed`: at most 100, each without spaces or quotes. Default: none. */
  scopes?: readonly string[] | undefined;
  /** A date, or milliseconds since the epoch. Default: the key lasts until it is revoked. */
  expiresAt?: Date | number | undefined;
}

/** One API key, without its secret. Times are in milliseconds since the epoch. */
export interface ApiKeyInfo {
  /** For `revoke`. It is safe to show. */
  readonly id: string;
  /** As it was given, so escape it. */
  readonly label: string;
  /** What its caller has as `Caller.scopes`. */
  readonly scopes: readonly string[];
  /** When it was made. */
  readonly createdAt: number;
  /** Absent if it never expires. An expired key is listed until it is revoked. */
  readonly expiresAt: number | undefined;
  /** Up to a minute behind. Absent if it was never used. */
  readonly lastUsedAt: number | undefined;
}

/**
 * Injectable: manages the keys of `apiKeyAuthentication`. `who` is a `Caller`, a name, or an id with its source. In a
 * request that came with an API key, `create` and `revoke` throw 403.
 */
export abstract class ApiKeys {
  /**
   * Gives the key this once: only its hash is kept. Throws 400 for a wrong option, 404 for an account that is unknown or
   * disabled, and 403 for one that no identity store can be asked about.
   */
  abstract create(who: CallerName | CallerId, options: ApiKeyOptions): Promise<{ id: string; key: string }>;
  /** Oldest first. */
  abstract list(who: CallerName | CallerId): Promise<readonly ApiKeyInfo[]>;
  /** Every node refuses the key from its next request on. Gives false if this caller has no key with the id. */
  abstract revoke(who: CallerName | CallerId, id: string): Promise<boolean>;
}
