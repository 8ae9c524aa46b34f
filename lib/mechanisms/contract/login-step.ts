import type { Caller } from '../../identity-stores/caller/caller.js';
import type { LoginFacts } from './mechanism-call.js';
import type { SecurityExchange } from './security-exchange.js';

/** A login whose credentials have been accepted, and of which nothing is stored yet. */
export interface NewLogin {
  /** The request. Its `caller` is not this login's. */
  readonly exchange: SecurityExchange;
  /** As the earlier steps have left them. `remembered` tells a remember-me login. */
  readonly caller: Caller;
  /** The address that the mechanism gave. It is gone once a step has replaced the caller or suspended the login. */
  readonly email?: string | undefined;
  /** True only if the mechanism's source says that the caller has proved `email`. */
  readonly emailVerified?: boolean | undefined;
  /**
   * What carries the login to later requests. With `nothing`, as for plain BASIC, a bearer token or a socket, the step
   * runs for every request, and cannot suspend: it refuses instead. Later versions may add other ways to keep a login.
   */
  readonly keptIn: 'cookie' | 'token' | 'nothing';
}

/** What a login step decides. Anything else fails the request with 500. */
export type LoginVerdict =
  | {
      readonly action: 'proceed';
      /** Logs in instead, through the same mechanism. `scopes` and `authenticatedAt` default to the login's. */
      readonly caller?: LoginFacts;
    }
  | {
      readonly action: 'refuse';
      /** For the `failure` event. The client does not see it. */
      readonly reason: string;
      /** Of the 403 response. Default: `NOT_ALLOWED`. */
      readonly code?: string;
    }
  | {
      readonly action: 'suspend';
      /** Of the 401 response that a script gets. A token client gets 400, with it in lower case as `error`, and a `ticket`. */
      readonly code: string;
      /** Further fields of that response. */
      readonly details?: object;
      /** The public path that a navigation is redirected to. Default: it gets the 401 too. */
      readonly page?: string;
      /** JSON for your endpoints. The client never sees it. With `details`, at most 16 KiB. */
      readonly data?: unknown;
      /** How long the login waits, up to 3600. Default: 300. */
      readonly lifetimeSeconds?: number;
    };

/** A login that waits for the feature which suspended it. */
export interface SuspendedLogin {
  /** Who will be logged in. Until then the request is anonymous. */
  readonly caller: Caller;
  /** The step's `data`, read back from JSON. */
  readonly data: unknown;
  /** The URL that the login interrupted. A navigation is sent there once it has resumed; a script can be told. */
  readonly returnTo: string | undefined;
  /**
   * Takes the login through the remaining steps, and keeps it. Let what it throws pass: a later step may have refused the
   * login, or suspended it again.
   * @throws EndpointError 401 `LOGIN_REQUIRED` if it has resumed already, has expired or was revoked.
   */
  resume(): Promise<Caller>;
}
