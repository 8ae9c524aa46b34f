import type { Awaitable } from '../../base/awaitable.js';
import type { CallerFacts } from '../../identity-stores/caller/caller-factory.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Who, CallerKeys } from '../sessions/record-keys.js';

/** What became of a token. A `series` names one remembered login through all its tokens, and is no secret. */
export type Redemption =
  | {
      readonly outcome: 'accepted';
      /** With `remembered` set, and the time of the login that was remembered. */
      readonly facts: CallerFacts;
      readonly series: string;
      /** The cookie's next value, and what is left of its life. */
      readonly replacement?: { readonly token: string; readonly maxAgeSeconds: number };
      /** The token's first replacement never came back, so sessions made with it are not this browser's. */
      readonly endsOtherSessions?: boolean;
      /** The token has only now been filed under its caller's name. */
      readonly wasFiled?: boolean;
      /** The account has changed since the login, so `facts` must be reloaded. */
      readonly isChanged: boolean;
    }
  /** Unknown, expired, revoked, or refused by `revalidate`. */
  | { readonly outcome: 'refused' }
  /** It belongs to another mechanism or party, and is left as it is. */
  | { readonly outcome: 'foreign' }
  /** Two parties hold the series. Whoever asked ends all the series and sessions of this caller. */
  | { readonly outcome: 'stolen'; readonly owner: CallerKeys };

/** Where a remembered login was made. Only a mechanism with a provider names a party. */
export interface LoginOrigin {
  readonly source: string;
  readonly party?: string | undefined;
}

/** Who presents a token. */
export interface Redeemer {
  readonly mechanism: string;
  /** Whether a session follows, so that an honest browser presents its token only now and then. */
  readonly keepsSession: boolean;
  readonly maxAgeSeconds: number;
  /** Whether a login of this mechanism counts for this request. */
  accepts(origin: LoginOrigin): Awaitable<boolean>;
}

/** Remember-me tokens as the interceptor and the registry use them, whoever stores them. Faults are outages. */
export interface TokenKeeper {
  /** Whether a token may be filed under its caller only when it is presented. */
  readonly filesLate: boolean;
  issue(
    caller: Caller,
    maxAgeSeconds: number,
    party?: string,
  ): Promise<{ readonly token: string; readonly series: string }>;
  redeem(token: string, redeemer: Redeemer): Promise<Redemption>;
  /** Ends the series of a token, which may be any text. */
  remove(token: string): Promise<void>;
  /** To be asked once a session has been stored for the series: whoever ended it earlier has missed that session. */
  isLive(series: string): Promise<boolean>;
  endSeries(series: string): Promise<void>;
  endAllOf(who: Who, spared?: readonly string[]): Promise<void>;
  /** Sets `isChanged` for each series of the caller, and gives their number. */
  flagAllOf(who: Who): Promise<number>;
}
