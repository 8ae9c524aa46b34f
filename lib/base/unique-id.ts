import type { SecurityLog } from './security-log.js';

/** A store's id of a caller. Bytes and a MongoDB `ObjectId` stand for their hex digits, and a number for its decimals. */
export type UniqueId = string | number | bigint | Uint8Array | { toHexString(): string };

const FORMS = 'a string that is not empty, a whole number below 2^53, a bigint, a Buffer or an ObjectId';

function idText(id: unknown): unknown {
  if (typeof id === 'bigint' || Number.isSafeInteger(id)) return String(id);
  if (id instanceof Uint8Array || Buffer.isBuffer(id)) return Buffer.from(id).toString('hex');
  const { toHexString } = id as { toHexString?: unknown };
  return typeof toHexString === 'function' ? toHexString.call(id) : id;
}

/**
 * An id as `Caller.uniqueId` holds it. A rounded number or `[object Object]` would be the id of several people.
 * @param what How the error names the value, which it does not quote.
 */
export function toUniqueId(id: unknown, what: string): string | undefined {
  if (id === undefined || id === null) return undefined;
  const text = idText(id);
  if (typeof text === 'string' && text !== '') return text;
  throw new TypeError(`${what} must be ${FORMS}`);
}

/** The same where any value has always logged in. One that could be the id of several people counts as none. */
export function uniqueIdIfExact(id: unknown, what: string, log: SecurityLog): string | undefined {
  if (id === undefined || id === null || id === '') return undefined;
  const text = typeof id === 'number' && Math.abs(id) <= Number.MAX_SAFE_INTEGER ? String(id) : idText(id);
  if (typeof text === 'string' && text !== '') return text;
  log.warnOnce(`${what} is no id`, `${what} must be ${FORMS}. It is not, so the caller has no uniqueId.`);
  return undefined;
}
