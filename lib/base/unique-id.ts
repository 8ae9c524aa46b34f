/** A store's id of a caller. Bytes and a MongoDB `ObjectId` stand for their hex digits, and a number for its decimals. */
export type UniqueId = string | number | bigint | Uint8Array | { toHexString(): string };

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
  throw new TypeError(
    `${what} must be a string that is not empty, a whole number below 2^53, a bigint, a Buffer or an ObjectId`,
  );
}
