/**
 * The application's own values in the browser's session, such as a basket. They survive a login, and end with the
 * session, a logout or another caller's login. Outside a request, each method throws `NO_REQUEST`.
 */
export abstract class SessionData {
  /** A copy of the value. Gives `undefined` if there is none, as for a caller who came with a token. */
  abstract get<T = unknown>(key: string): Promise<T | undefined>;
  /**
   * Stores a JSON value at once, in a new anonymous session if need be. Parallel writes to different keys all last.
   * @throws SecurityError `INVALID_SESSION_DATA`, `SESSION_DATA_TOO_LARGE` past 64 KiB in all, or `NO_SESSION` if the
   * caller came with a token, or a socket has no session.
   */
  abstract set(key: string, value: unknown): Promise<void>;
  /** Removes the value, if there is one. */
  abstract delete(key: string): Promise<void>;
}
