/** What every event tells. No event holds a password, a token, a cookie or a query. */
export interface SecurityEventFacts {
  /** In milliseconds since the epoch. */
  readonly time: number;
  /** The caller's name, or the name that was tried. It may be a stranger's text, so escape it. */
  readonly name: string | undefined;
  /** Where the caller comes from, if they are known. */
  readonly source: string | undefined;
  /** The name of the mechanism, if one is concerned. */
  readonly mechanism: string | undefined;
  /** The client's address. It is absent outside a request, as are `method` and `path`. */
  readonly address: string | undefined;
  /** The request's HTTP method. */
  readonly method: string | undefined;
  /** The request's path, without its query. */
  readonly path: string | undefined;
}

/** Why a session was ended. A timeout has no event, since the store drops the session by itself. */
export type SessionEndReason = 'logout' | 'revoked' | 'evicted' | 'providerLogout' | 'tokensExpired' | 'tokenTheft';

/**
 * The events of mechanisms and features: each `type`, which has a dot in it, with its other fields. Add to it
 * with `declare module 'nestjs-jakarta-security'`.
 */
export interface CustomSecurityEvents {
  /** `ApiKeys.create` has made the key with this id. The event names its owner. */
  'apiKey.create': { readonly id: string };
  /** `ApiKeys.revoke` has deleted the key with this id. The event names its owner. */
  'apiKey.revoke': { readonly id: string };
}

/** What tells one kind of event from another. */
export type SecurityEventDetail =
  /** A credential, a token or a remember-me cookie was accepted. A session's later requests have no event. */
  | { readonly type: 'login'; readonly remembered: boolean }
  | { readonly type: 'failure'; readonly reason: string }
  | { readonly type: 'logout' }
  | { readonly type: 'denial'; readonly status: 401 | 403 }
  | { readonly type: 'throttling'; readonly retryAfterSeconds: number }
  | { readonly type: 'sessionEnd'; readonly reason: SessionEndReason }
  | { readonly type: 'tokenTheft' }
  | { readonly type: 'refresh' }
  | { readonly type: 'outage'; readonly code: string; readonly reason: string }
  | { [T in keyof CustomSecurityEvents]: { readonly type: T } & CustomSecurityEvents[T] }[keyof CustomSecurityEvents];

/** Something that a security team may want to record. */
export type SecurityEvent = SecurityEventFacts & SecurityEventDetail;
