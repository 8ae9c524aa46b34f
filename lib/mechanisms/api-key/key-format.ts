import * as v from 'valibot';
import { randomId, recordKey } from '../../base/ids.js';
import { OutageError } from '../../base/security-error.js';
import type { DurableRecords } from '../../state/credentials/durable-records.js';
import type { SecurityServices } from '../contract/security-services.js';

const SECRET = /^[\w-]{43}$/;

/** The value of a key's durable record, version 1. */
const storedKeySchema = v.object({
  v: v.literal(1),
  label: v.string(),
  scopes: v.array(v.string()),
  createdAt: v.number(),
  expiresAt: v.optional(v.number()),
  lastUsedAt: v.optional(v.number()),
});

export type StoredKey = v.InferOutput<typeof storedKeySchema>;

export function newKey(prefix: string): string {
  return `${prefix}_${randomId()}`;
}

export function isKey(text: string, prefix: string): boolean {
  return text.startsWith(`${prefix}_`) && SECRET.test(text.slice(prefix.length + 1));
}

/** All that is kept of a key. Its 256 random bits need no slow hash, and make it safe to show. */
export function idOf(key: string): string {
  return recordKey('api key', key);
}

export function keyRecords(application: SecurityServices): DurableRecords<StoredKey> {
  return application.durableRecords('api-key');
}

/** A later version may restrict a key in a way that this one would ignore. */
export function checkedKey(value: unknown): StoredKey {
  if (v.is(storedKeySchema, value)) return value;
  throw new OutageError('RECORD_UNREADABLE', 'An API key in the credential store is damaged, or of a later version');
}
