import type { Awaitable } from '../../base/awaitable.js';

/** A hash's parameters, under the keys of its javadoc. */
export type PasswordHashParameters = Readonly<Record<string, string | number>>;

/** Makes and checks stored passwords (§3.4.2). */
export interface PasswordHash {
  /** Called before first use, with the store's `hashAlgorithmParameters` or an empty object. */
  initialize?(parameters: PasswordHashParameters): Awaitable<void>;
  /** A string that is ready to store. */
  generate(password: string): Awaitable<string>;
  /** Whether `password` is the one that `stored` was made from. */
  verify(password: string, stored: string): Awaitable<boolean>;
  /** Whether `stored` is weaker than what `generate` makes. A store that rewrites hashes asks after each login. */
  needsRehash?(stored: string): Awaitable<boolean>;
}
