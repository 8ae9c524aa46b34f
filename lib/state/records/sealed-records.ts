import { randomInt } from 'node:crypto';
import { setTimeout as pause } from 'node:timers/promises';
import * as v from 'valibot';
import { recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import type { Sealer } from '../../base/options/sealer.js';
import { OutageError } from '../../base/security-error.js';
import type { SessionRecord, SessionStore } from '../sessions/session-store.js';
import { storedTime } from '../sessions/stored-time.js';
import { RECORD_OVERHEAD_BYTES } from '../stranger-bounds.js';
import { Quota } from './quota.js';
import type { Records } from './records.js';

const MAX_VALUE_BYTES = 1024 * 1024;
const MAX_ATTEMPTS = 50;
const CONFLICT = Symbol('conflict');

/** A record's payload, version 1. */
const payloadSchema = v.object({ v: v.literal(1), sealed: v.string() });

function expiryIn(seconds: number): number {
  if (!Number.isFinite(seconds) || seconds <= 0) throw new RangeError("A record's lifetimeSeconds must be above 0");
  return storedTime(Date.now() + Math.ceil(seconds * 1000));
}

/** The records of one name. */
export class SealedRecords<T> implements Records<T> {
  private readonly quota: Quota;

  constructor(
    private readonly name: string,
    readonly isEvictable: boolean,
    private readonly store: SessionStore,
    private readonly sealer: Sealer,
  ) {
    this.quota = new Quota(name);
  }

  async add(key: string, value: T, lifetimeSeconds: number): Promise<boolean> {
    const stored = this.keyOf(key);
    const record: SessionRecord = {
      key: stored,
      // Every store, an application's own too, may drop the first kind and must keep the second.
      kind: this.isEvictable ? 'transaction' : 'record',
      // So that a record which is deleted and added again is not taken for the one that was read before.
      revision: randomInt(2 ** 30),
      touchedAt: Date.now(),
      expiresAt: expiryIn(lifetimeSeconds),
      tags: [],
      payload: this.seal(stored, value),
    };
    return this.quota.spend(this.weigh(record), record.expiresAt, async () => this.store.create(record));
  }

  async get(key: string): Promise<T | undefined> {
    const record = await this.store.get(this.keyOf(key));
    return record && this.open(record);
  }

  take(key: string): Promise<T | undefined> {
    return this.change(key, async (record) => {
      const value = this.open(record);
      return (await this.remove(record)) ? value : CONFLICT;
    });
  }

  update(key: string, change: (value: T) => T | undefined, lifetimeSeconds?: number): Promise<T | undefined> {
    return this.change(key, async (record) => {
      const value = change(this.open(record));
      if (value === undefined) return undefined;
      const expiresAt = lifetimeSeconds === undefined ? record.expiresAt : expiryIn(lifetimeSeconds);
      const next = { payload: this.seal(record.key, value), expiresAt };
      const write = async (): Promise<boolean> => this.store.update(record.key, record.revision, next);
      if (!(await this.quota.spend(this.weigh(next), expiresAt, write))) return CONFLICT;
      this.quota.book(-this.weigh(record), record.expiresAt);
      return value;
    });
  }

  async delete(key: string): Promise<boolean> {
    return (await this.change(key, async (record) => (await this.remove(record)) || CONFLICT)) ?? false;
  }

  private async change<R>(
    key: string,
    step: (record: SessionRecord) => Promise<R | typeof CONFLICT>,
  ): Promise<R | undefined> {
    const stored = this.keyOf(key);
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      if (attempt > 1) await pause(Math.random() * attempt * 5);
      const record = await this.store.get(stored);
      const result = record && (await step(record));
      if (result !== CONFLICT) return result;
    }
    throw new OutageError('SESSION_STORE_UNAVAILABLE', `Too many requests are changing one record named ${this.name}`);
  }

  private async remove(record: SessionRecord): Promise<boolean> {
    const isRemoved = await this.store.delete(record.key, record.revision);
    if (isRemoved) this.quota.book(-this.weigh(record), record.expiresAt);
    return isRemoved;
  }

  private weigh({ payload }: Pick<SessionRecord, 'payload'>): number {
    return this.isEvictable ? 0 : RECORD_OVERHEAD_BYTES + payload.length;
  }

  private keyOf(key: string): string {
    if (typeof key !== 'string') throw new TypeError("A record's key must be a string");
    return recordKey('record', this.name, key);
  }

  private seal(key: string, value: T): string {
    // A promise, as from an `async` change, would be stored as an empty object.
    const json = value instanceof Promise ? undefined : (JSON.stringify(value) as string | undefined);
    if (json === undefined || Buffer.byteLength(json) > MAX_VALUE_BYTES)
      throw new RangeError("A record's value must be JSON of at most 1 MiB");
    return JSON.stringify({ v: 1, sealed: this.sealer.seal(`record ${key}`, json) });
  }

  /** A record that does not open is not absent: its absence might admit somebody. */
  private open({ key, payload }: SessionRecord): T {
    const sealed = parseStored(payloadSchema, payload)?.sealed;
    const json = sealed && this.sealer.open(`record ${key}`, sealed);
    if (json) return JSON.parse(json) as T;
    throw new OutageError(
      'RECORD_UNREADABLE',
      `A record named ${this.name} does not open. Give every node the same secrets option, and keep an old secret until its records have expired`,
    );
  }
}
