import type { Principal } from './caller-principal.js';

/** The `source` of a caller whose store has no id, or whom a mechanism named without a store. */
export const APPLICATION_SOURCE = 'application';

/** Who is calling. Frozen plain data. `P` is the type of your own principal, which nothing checks at run time. */
export interface Caller<P extends Principal = Principal> {
  /** Unique only within `source`. */
  readonly name: string;
  /** The application's own principal if it gave one, else a `CallerPrincipal`. */
  readonly principal: P;
  /** Without duplicates. */
  readonly groups: readonly string[];
  /** The groups after `groupRoles` and `roleHierarchy`. */
  readonly roles: readonly string[];
  /** The name of the mechanism that authenticated the caller. */
  readonly mechanism: string;
  /** The store's id or the token's issuer; `application` if there is neither. */
  readonly source: string;
  /** An id that outlives a change of name, if the source has one. */
  readonly uniqueId: string | undefined;
  /** The scopes of the caller's token. */
  readonly scopes: readonly string[];
  /** When the caller was authenticated, in milliseconds since the epoch. 0 for an API key. */
  readonly authenticatedAt: number;
  /** Whether a remember-me cookie stood in for the credentials. */
  readonly remembered: boolean;
}
