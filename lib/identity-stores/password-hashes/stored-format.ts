import type { PasswordHash } from './password-hash.js';

/** The key of a built-in hash's method that tells whether `verify` would do real work on a stored value. */
export const READS: unique symbol = Symbol('reads');

/** The key of a built-in hash's method behind `mayBeTruncated`. */
export const TRUNCATES: unique symbol = Symbol('truncates');

interface FormatAware {
  [TRUNCATES]?(password: string, stored: string): boolean;
  [READS]?(stored: string): boolean;
}

/** Whether a password that matches `stored` may be only the start of the one that it was made from. */
export function mayBeTruncated(hash: PasswordHash, password: string, stored: string): boolean {
  return (hash as FormatAware)[TRUNCATES]?.(password, stored) ?? false;
}

/** Whether `stored` is in a format of `hash`; `undefined` for an application's hash, which does not say. */
export function readsFormat(hash: PasswordHash, stored: string): boolean | undefined {
  return (hash as FormatAware)[READS]?.(stored);
}
