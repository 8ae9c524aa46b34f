import * as v from 'valibot';
import { recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import type { SessionRecord } from './session-store.js';

const KIND = 'alias';
const aliasSchema = v.object({ v: v.literal(1), session: v.string() });

/**
 * Lets a session be found by one more tag. A record's tags never change, and filing the session anew would hide it for a
 * moment from its own requests and from a logout.
 */
export function aliasOf(session: string, tag: string, expiresAt: number): SessionRecord {
  return {
    key: recordKey('session alias', session, tag),
    kind: KIND,
    revision: 0,
    touchedAt: Date.now(),
    expiresAt,
    tags: [tag],
    payload: JSON.stringify({ v: 1, session }),
  };
}

/** The key of the session that an alias stands for, and `undefined` for any other record. */
export function aliasTarget({ kind, payload }: SessionRecord): string | undefined {
  return kind === KIND ? parseStored(aliasSchema, payload)?.session : undefined;
}
