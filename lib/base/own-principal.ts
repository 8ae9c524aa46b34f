import { isPromiseLike } from './awaitable.js';
import { quote, type SecurityLog } from './security-log.js';

interface Named {
  readonly name: string;
}

/** Shorter values in a password column are marks such as `locked`, which other fields may hold too. */
const MIN_HASH_LENGTH = 20;

export function isPrincipalObject(given: unknown): given is object {
  return typeof given === 'object' && given !== null && !Array.isArray(given) && !isPromiseLike(given);
}

function isHash(value: unknown, hash: string): boolean {
  return (typeof value === 'string' || Buffer.isBuffer(value)) && value.includes(hash);
}

/**
 * The fields that are the hash, which sessions would keep and handlers might send.
 * @throws TypeError if it lies deeper. Leaving out that whole field could take away what a handler filters by.
 */
function fieldsWithHash(principal: object, hash: string | undefined, what: string): string[] {
  if (hash === undefined || hash.length < MIN_HASH_LENGTH) return [];
  const entries = Object.entries(principal);
  for (const [field, top] of entries.filter(([, value]) => !isHash(value, hash))) {
    // A set's iterator visits what is added on the way, and each value once, so a cycle ends.
    const reached = new Set<unknown>([top]);
    for (const value of reached) {
      if (isHash(value, hash)) {
        throw new TypeError(
          `${what} gives a principal that holds the password hash inside ${quote(field)}. Give only the fields you need`,
        );
      }
      if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
      for (const inner of value instanceof Map || value instanceof Set ? value : Object.values(value))
        reached.add(inner);
    }
  }
  return entries.filter(([, value]) => isHash(value, hash)).map(([field]) => field);
}

/**
 * The principal that an application made for a caller, under the name that the store gives. Its own `name` never
 * counts: that is often a display name, which people choose themselves. Without a principal, it gives the name.
 * @param what The option that gave it, for the log.
 * @param hash The caller's password hash, which a principal must not hold.
 */
export function ownPrincipal(
  name: string,
  given: unknown,
  what: string,
  log: SecurityLog,
  hash?: string,
): Named | string {
  if (given === undefined || given === null) return name;
  if (!isPrincipalObject(given)) throw new TypeError(`${what} must give an object as the principal`);
  const warn = (text: string): void => log.warnOnce(`${what} ${text}`, `${what} ${text}`);
  const secrets = fieldsWithHash(given, hash, what);
  if (secrets.length > 0) {
    warn('gives a principal that holds the password hash. That field is left out. Give only the fields you need.');
  }
  const named = given as Partial<Named>;
  if (named.name === name && secrets.length === 0) return named as Named;
  if (named.name !== undefined && named.name !== name) {
    warn("gives a principal whose name is not the caller's, so it is replaced. Call that field displayName, say.");
  }
  const fields: PropertyDescriptorMap = Object.getOwnPropertyDescriptors(given);
  for (const field of secrets) delete fields[field];
  return Object.create(Reflect.getPrototypeOf(given), { ...fields, name: { value: name, enumerable: true } }) as Named;
}
