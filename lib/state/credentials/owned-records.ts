import { randomInt } from 'node:crypto';
import { SecurityConfigurationError } from '../../base/security-error.js';
import type { Who } from '../sessions/record-keys.js';
import { type Owner, credentialKey, toStored, fromStored } from './credential-format.js';
import type { CredentialTable } from './credential-table.js';
import type { DurableRecords, DurableRecord } from './durable-records.js';

const KIND = /^[a-z][a-z\d-]{0,31}$/;

/** The durable records of one kind. */
export class OwnedRecords<T> implements DurableRecords<T> {
  constructor(
    private readonly table: CredentialTable,
    private readonly kind: string,
  ) {
    if (typeof kind !== 'string' || !KIND.test(kind))
      throw new SecurityConfigurationError(
        'A kind of durable record has up to 32 lower-case letters, digits and dashes.',
      );
  }

  async add(owner: Owner, id: string, value: T): Promise<boolean> {
    const { kind, table } = this;
    // So that a record which is deleted and added again is not taken for the one that was read before.
    const revision = randomInt(2 ** 30);
    return table.store.create({ key: credentialKey(kind, id), kind, revision, ...toStored({ id, owner, value }) });
  }

  async get(id: string): Promise<DurableRecord<T> | undefined> {
    const record = await this.table.store.get(credentialKey(this.kind, id));
    return record ? fromStored(record) : undefined;
  }

  async list(who: Who): Promise<DurableRecord<T>[]> {
    return (await this.table.recordsOf(who, this.kind)).map((record) => fromStored(record));
  }

  async update(id: string, change: (value: T) => T | undefined): Promise<T | undefined> {
    const changed = await this.table.rewrite<T>(credentialKey(this.kind, id), (record) => {
      const value = change(record.value);
      return value === undefined ? undefined : { ...record, value };
    });
    return changed?.value;
  }

  async delete(who: Who, id: string): Promise<boolean> {
    const { table } = this;
    const record = await table.store.get(credentialKey(this.kind, id));
    if (!record) return false;
    return (await table.owns(who, record)) && table.store.delete(record.key);
  }
}
