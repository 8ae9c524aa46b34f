import type { Limit } from '../../state/throttle/limit.js';

/** A password, a code or a signature that is about to be checked, as far as the throttle needs to know it. */
export interface Guess {
  /** Whose it claims to be. It shares the count of that name's wrong passwords. Without one, only the address counts. */
  readonly name?: string | undefined;
  /** The `reason` of the `failure` event. Default: `the credential is wrong`. */
  readonly reason?: string | undefined;
  /** One more limit on wrong guesses, such as five codes for an account in 15 minutes. A right one does not clear it. */
  readonly limit?: Limit | undefined;
  /** Never stored. With it, a password that several checkers refuse in one request counts once. */
  readonly password?: string | undefined;
  /** Who checks it, and so whose list of accounts the name is looked up in. Default: the mechanism's name. */
  readonly checker?: string | undefined;
  /**
   * Whether the name can mean only one account to this checker, unlike a name within a tenant. A right guess then clears
   * the count of the wrong ones at it from this address. Default: false.
   */
  readonly isNameUnique?: boolean | undefined;
}

/**
 * How a check ended: right or wrong. `'owner'` is right, and also shows that the client owns the account of that name, so
 * `throttle.maxFailuresPerName` spares it from now on. `'unchecked'` counts for nothing.
 */
export type GuessOutcome = boolean | 'owner' | 'unchecked';
