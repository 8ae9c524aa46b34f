import type { Awaitable } from '../../base/awaitable.js';
import type { JsonObject } from '../../base/json.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { SessionRecord } from './session-store.js';

/** A session as it was when it was read. */
export interface OpenSession {
  /** As the session store has it. Its `key` is not the cookie's value, and logs nobody in. */
  readonly record: SessionRecord;
  /** Absent while the session only holds a login dialog. */
  readonly caller: Caller | undefined;
  /** JSON values, each under a name of its owner's. `data` ends with the login, and `dialog` is carried across one. */
  readonly content: { readonly data?: JsonObject | undefined; readonly dialog?: JsonObject | undefined };
}

/** The session of one request. It is read at most once, and created only when there is something to keep. */
export interface BrowserSession {
  /** The session as this request knows it, once `load` has finished. */
  readonly current: OpenSession | undefined;
  /** A second, anonymous session under a cookie of its own, for a dialog that must leave the session cookie alone. */
  readonly aside: BrowserSession;
  /** Whether the browser may have a session cookie that SameSite keeps from this request, and a new one would replace. */
  readonly mayBeWithheld: boolean;
  /** Reads the session that the cookie names. */
  load(): Awaitable<OpenSession | undefined>;
  /**
   * Lays what `change` gives over one part of the latest content. Gives `undefined` if there is no session.
   * @param change May be called more than once. Its `undefined` leaves the session as it is.
   */
  amend(part: 'data' | 'dialog', change: (now: JsonObject) => JsonObject | undefined): Promise<OpenSession | undefined>;
  /** Lays the values over the dialog's, in a new anonymous session if there is none. */
  setDialog(values: JsonObject): Promise<void>;
  /** Takes up the session that the browser had, for a request that came without its cookie. Prove that it is the same browser. */
  resume(key: string): Promise<void>;
  /** Makes a newer state of the session, or its end, this request's. */
  adopt(session: OpenSession | undefined): void;
}
