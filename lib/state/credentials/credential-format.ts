import * as v from 'valibot';
import { recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import { OutageError } from '../../base/security-error.js';
import { callerTag } from '../sessions/record-keys.js';
import type { CredentialRecord } from './credential-store.js';
import type { DurableRecord } from './durable-records.js';

const MAX_PAYLOAD_BYTES = 32 * 1024;

export type Owner = DurableRecord<unknown>['owner'];

/** A record's payload, version 1. */
const payloadSchema = v.object({
  v: v.literal(1),
  id: v.string(),
  owner: v.object({ name: v.string(), source: v.string(), uniqueId: v.optional(v.string()) }),
  value: v.unknown(),
});

export function credentialKey(kind: string, id: string): string {
  if (typeof id !== 'string') throw new TypeError("A durable record's id must be a string");
  return recordKey('credential', kind, id);
}

export function ownerNameKey(name: string): string {
  return callerTag('credential', { name });
}

/** By the id where there is one, so that a reused name inherits nothing. */
export function ownerKey({ name, source, uniqueId }: Owner): string {
  return callerTag('credential', uniqueId === undefined ? { name, source } : { uniqueId, source });
}

export function toStored({
  id,
  owner,
  value,
}: DurableRecord<unknown>): Pick<CredentialRecord, 'owner' | 'ownerName' | 'payload'> {
  const { name, source, uniqueId } = owner;
  const payload = JSON.stringify({ v: 1, id, owner: { name, source, uniqueId }, value });
  // A promise, as from an `async` change, would be stored as an empty object.
  if (
    value instanceof Promise ||
    Buffer.byteLength(payload) > MAX_PAYLOAD_BYTES ||
    !parseStored(payloadSchema, payload)
  )
    throw new RangeError('A durable record needs an owner with a name and a source, and JSON of at most 32 KiB');
  return { owner: ownerKey(owner), ownerName: ownerNameKey(name), payload };
}

/** A record that cannot be read is not absent: the absence of a second factor admits somebody. */
export function fromStored<T>({ kind, payload }: CredentialRecord): DurableRecord<T> {
  const content = parseStored(payloadSchema, payload);
  if (!content) {
    throw new OutageError(
      'RECORD_UNREADABLE',
      `A record of the kind ${kind} in the credential store is damaged, or of a later version`,
    );
  }
  const { name, source, uniqueId } = content.owner;
  return { id: content.id, owner: { name, source, uniqueId }, value: content.value as T };
}
