import type { Awaitable } from '../../base/awaitable.js';

/** One thing that must never be lost, such as an API key's hash. A store never looks into `payload`. */
export interface CredentialRecord {
  /** A hash: at most 64 characters of base64url, in which letter case counts. */
  readonly key: string;
  /** What it is, in at most 32 lower-case letters, digits and dashes. */
  readonly kind: string;
  /** Goes up by one with each `update`. */
  readonly revision: number;
  /** Stands for the account that it belongs to. It looks like a key. */
  readonly owner: string;
  /** Stands for that account's last known name, which finds the record once the account is gone. It looks like a key. */
  readonly ownerName: string;
  /** Text of up to 64 KiB. */
  readonly payload: string;
}

/**
 * Keeps API keys and the like for all the nodes of an application, and never drops one by itself. Each method is atomic
 * and sees every write that has finished. A fault must throw.
 */
export interface CredentialStore {
  /** The record with this key. */
  get(key: string): Awaitable<CredentialRecord | undefined>;
  /** Gives false, and changes nothing, if a record has the key. */
  create(record: CredentialRecord): Awaitable<boolean>;
  /** Changes the record if it is at `revision`, and else gives false. It never inserts. */
  update(
    key: string,
    revision: number,
    change: Pick<CredentialRecord, 'owner' | 'ownerName' | 'payload'>,
  ): Awaitable<boolean>;
  /** Gives true to exactly one of those who delete a record. */
  delete(key: string): Awaitable<boolean>;
  /** The records that have this as their `owner` or as their `ownerName`, in any order. */
  find(owner: string): Awaitable<readonly CredentialRecord[]>;
}
