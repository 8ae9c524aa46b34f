import type { Awaitable } from '../../base/awaitable.js';
import type { SessionEndReason } from '../../base/events/security-event.js';
import type { JsonObject } from '../../base/json.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { OpenSession } from '../sessions/browser-session.js';
import type { Moment } from '../sessions/moment.js';

/** The sessions of every browser, for a mechanism that renews or ends the logins that it made. */
export interface StoredLogins {
  /** Reads a session by its record's key, without keeping it from going idle. */
  read(key: string): Promise<OpenSession | undefined>;
  /** Reads the token pair that `MechanismTraits.mintTokens` gave this id. The other methods take it as a session. */
  usePair(id: string): Awaitable<OpenSession | undefined>;
  /** As `BrowserSession.amend`, for the `data` of any session. */
  amend(session: OpenSession, change: (data: JsonObject) => JsonObject | undefined): Promise<OpenSession | undefined>;
  /**
   * Gives a session a newer state of its caller, and reports a `refresh`. Gives `undefined` if it has ended meanwhile.
   * @param renewal `began` is when the newer state was asked for. `tag` is one more by which `endTagged` finds the session.
   */
  renew(
    session: OpenSession,
    renewal: { caller: Caller; began: Moment; data?: JsonObject; tag?: string | undefined },
  ): Promise<OpenSession | undefined>;
  /**
   * Call it before you answer from a session or a pair. It reloads the caller after `Callers.changed` or
   * `session.revalidateSeconds`, or with `force`; otherwise it gives the same object. If the account is gone, it ends the
   * login and gives `undefined`. An outage rejects.
   */
  revalidate(session: OpenSession, options?: { readonly force?: boolean }): Awaitable<OpenSession | undefined>;
  /** Emits an event about a login's caller. */
  report(session: OpenSession, type: 'refresh' | 'tokenTheft'): void;
  /** Ends a session, and the remember-me token that would bring it back. */
  end(session: OpenSession, reason: SessionEndReason): Promise<void>;
  /** Ends the logins that were given one of these tags, also those that are under way. */
  endTagged(tags: readonly string[], reason: SessionEndReason): Promise<void>;
  /** Whether the caller's logins have been revoked since then, on any node. */
  revokedSince(began: Moment, caller: Caller): Awaitable<boolean>;
  /** As `revokedSince`, and also true after `Callers.changed`. Ask it after you have stored a copy of the caller. */
  changedSince(began: Moment, caller: Pick<Caller, 'name' | 'source' | 'uniqueId'>): Awaitable<boolean>;
}
