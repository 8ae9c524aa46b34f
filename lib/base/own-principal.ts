import { isPromiseLike } from './awaitable.js';
import type { SecurityLog } from './security-log.js';

interface Named {
  readonly name: string;
}

/**
 * The principal that an application made for a caller, under the name that the store gives. Its own `name` never
 * counts: that is often a display name, which people choose themselves. Without a principal, it gives the name.
 * @param what The option that gave it, for the log.
 * @param hash The caller's password hash, which a principal should not hold.
 */
export function ownPrincipal(
  name: string,
  given: unknown,
  what: string,
  log: SecurityLog,
  hash?: string,
): Named | string {
  if (given === undefined || given === null) return name;
  if (typeof given !== 'object' || Array.isArray(given) || isPromiseLike(given)) {
    throw new TypeError(`${what} must give an object as the principal`);
  }
  const warn = (text: string): void => log.warnOnce(`${what} ${text}`, `${what} ${text}`);
  if (hash && Object.values(given).includes(hash)) {
    warn('gives a principal that holds the password hash, which sessions then keep. Give only the fields you need.');
  }
  const named = given as Partial<Named>;
  if (named.name === name) return named as Named;
  if (named.name !== undefined) {
    warn("gives a principal whose name is not the caller's, so it is replaced. Call that field displayName, say.");
  }
  const fields = { ...Object.getOwnPropertyDescriptors(given), name: { value: name, enumerable: true } };
  return Object.create(Reflect.getPrototypeOf(given), fields) as Named;
}
