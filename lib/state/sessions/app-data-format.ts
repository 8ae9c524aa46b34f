import { types } from 'node:util';
import * as v from 'valibot';
import { SecurityError } from '../../base/security-error.js';
import type { SecurityLog } from '../../base/security-log.js';

const MAX_BYTES = 64 * 1024;

/**
 * A session's `appData`, version 1. Pairs, so that no key means anything to JavaScript. Each value is JSON text, so that
 * a request which reads none of them parses none.
 */
const schema = v.object({ v: v.literal(1), entries: v.array(v.tuple([v.string(), v.string()])) });

/** JSON texts by key. */
export type Entries = Map<string, string>;

export function entriesOf(session: { readonly appData?: unknown } | undefined, log: SecurityLog): Entries {
  const stored = session?.appData;
  if (stored === undefined) return new Map();
  if (v.is(schema, stored)) return new Map(stored.entries);
  log.warnOnce('unreadable session data', "A session's data is damaged or of a later format, and counts as empty.");
  return new Map();
}

export function toAppData(entries: Entries): v.InferOutput<typeof schema> | undefined {
  return entries.size === 0 ? undefined : { v: 1, entries: [...entries] };
}

/** Measures them as one JSON object. */
export function fits(entries: Entries): boolean {
  let bytes = 1;
  for (const [key, text] of entries) bytes += Buffer.byteLength(JSON.stringify(key)) + Buffer.byteLength(text) + 2;
  return bytes <= MAX_BYTES;
}

/** `JSON.stringify` would quietly turn these into `null` or `{}`, or leave them out. */
function refuseLoss(_key: string, value: unknown): unknown {
  const isLost =
    typeof value === 'function' ||
    typeof value === 'symbol' ||
    (typeof value === 'number' && !Number.isFinite(value)) ||
    [types.isMap, types.isSet, types.isPromise].some((is) => is(value));
  if (isLost) throw new TypeError('JSON cannot hold it');
  return value;
}

export function toJsonText(value: unknown): string {
  let cause: unknown;
  try {
    const text = JSON.stringify(value, refuseLoss) as string | undefined;
    if (text !== undefined) return text;
  } catch (error) {
    cause = error;
  }
  throw new SecurityError('INVALID_SESSION_DATA', 'SessionData takes only JSON values. To remove one, call delete().', {
    status: 400,
    cause,
  });
}
