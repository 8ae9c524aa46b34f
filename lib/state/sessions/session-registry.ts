import type { CallerId, CallerName } from './record-keys.js';

/** One login of a caller. Times are in milliseconds since the epoch. */
export interface SessionInfo {
  /** For `revoke`. It is not the cookie's value, and is safe to show. */
  readonly id: string;
  /** The caller's name. */
  readonly name: string;
  /** The store id or the issuer that the caller comes from. */
  readonly source: string;
  /** The name of the mechanism that logged them in. */
  readonly mechanism: string;
  /** Whether a remember-me cookie started it. */
  readonly remembered: boolean;
  /** When it began. */
  readonly createdAt: number;
  /** Up to a minute behind. */
  readonly lastSeenAt: number;
  /** When it ends if it is not used again. */
  readonly expiresAt: number;
  /** The client's address at login. */
  readonly address: string | undefined;
  /** As the client sent it, so escape it. */
  readonly userAgent: string | undefined;
  /** Whether it is the session of the request that asks. */
  readonly current: boolean;
}

/** Injectable: lists and ends sessions on every node. `who` is a `Caller`, a name, or an id with its source. */
export abstract class SessionRegistry {
  /** Oldest first. */
  abstract list(who: CallerName | CallerId): Promise<readonly SessionInfo[]>;
  /** Ends one session and its remember-me token. Gives false if this caller has no session with the id. */
  abstract revoke(who: CallerName | CallerId, id: string): Promise<boolean>;
  /**
   * Ends every session, token pair and remember-me token of the caller, and any login under way. Gives the number of
   * sessions and pairs that it ended.
   * @param options With `keepCurrent`, the running request keeps its session or pair, and its remember-me token.
   */
  abstract revokeAll(who: CallerName | CallerId, options?: { readonly keepCurrent?: boolean }): Promise<number>;
}
