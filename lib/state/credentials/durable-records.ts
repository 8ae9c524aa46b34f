import type { Caller } from '../../identity-stores/caller/caller.js';
import type { CallerName, CallerId } from '../sessions/record-keys.js';

/** A value that an account keeps for good. */
export interface DurableRecord<T> {
  /** Unique among the records of its kind, whoever owns them. */
  readonly id: string;
  /** With a `uniqueId` it belongs to that id, and `name` is only the last that was seen. */
  readonly owner: Pick<Caller, 'name' | 'source' | 'uniqueId'>;
  /** Read back from JSON. */
  readonly value: T;
}

/**
 * JSON values that accounts own, kept in the `credentialStore` until they are deleted or `Callers.forget` is called.
 * They are stored as they are, so hash or seal a secret. An outage rejects with an `OutageError`, answered with 503.
 */
export interface DurableRecords<T> {
  /**
   * Gives false, and changes nothing, if the id is taken. Of several who add it at once, one gets true.
   * @param value At most 32 KiB as JSON, together with the id and the owner.
   */
  add(owner: DurableRecord<T>['owner'], id: string, value: T): Promise<boolean>;
  /** The record, whoever owns it. */
  get(id: string): Promise<DurableRecord<T> | undefined>;
  /** In any order. Records that were kept under the account's name move to its id, once it has one. */
  list(who: CallerName | CallerId): Promise<readonly DurableRecord<T>[]>;
  /**
   * Replaces a value unless another request has changed it meanwhile, in which case `change` is called again. Gives the
   * new value, or `undefined` if there is no record or `change` gave `undefined` to leave it.
   */
  update(id: string, change: (value: T) => T | undefined): Promise<T | undefined>;
  /** Gives false, and deletes nothing, if this account has no such record. */
  delete(who: CallerName | CallerId, id: string): Promise<boolean>;
}
