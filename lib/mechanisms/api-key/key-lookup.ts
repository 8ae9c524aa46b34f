import { quote } from '../../base/security-log.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { DurableRecord } from '../../state/credentials/durable-records.js';
import type { MechanismCall } from '../contract/mechanism-call.js';
import { type StoredKey, keyRecords, checkedKey } from './key-format.js';

const USE_INTERVAL_MS = 60_000;

export const UNASKABLE_FIX =
  'An API key needs an owner who can be checked at each use: give the identity store of that source a findCaller() method';

/** Finds whom a key stands for, when there is no copy of the answer. */
export class KeyLookup {
  /** Why the key was refused. */
  reason = 'the API key is unknown or revoked';
  /** Not after the copy's own beginning, so that the use is due again by the time the copy has expired. */
  private readonly began = Date.now();

  constructor(
    private readonly id: string,
    private readonly call: MechanismCall,
  ) {}

  async owner(): Promise<DurableRecord<StoredKey>['owner'] | undefined> {
    return (await this.read())?.owner;
  }

  async caller(): Promise<{ caller: Caller; expiresAt: number | undefined } | undefined> {
    const { application } = this.call.exchange;
    const record = await this.read();
    if (!record) return undefined;
    const { owner, value } = record;
    const found = await application.findCaller(owner);
    if (found.status !== 'found') {
      this.reason = `the API key's owner is ${found.status === 'gone' ? 'gone or disabled' : 'not known for certain'}`;
      if (found.status === 'unknown')
        application.log.warnOnce(
          'unaskable key owner',
          `A key from ${quote(owner.source)} was refused. ${UNASKABLE_FIX}.`,
        );
      return undefined;
    }
    // A key is no proof of who is there now, so it must never pass for a recent login.
    const caller = this.call.toCaller({ ...found.login, scopes: value.scopes, authenticatedAt: 0 });
    // Listing files the owner's records under the id and the name that the store gives now.
    if (caller.uniqueId !== owner.uniqueId || caller.name !== owner.name) await keyRecords(application).list(caller);
    await this.noteUse(value).catch((fault: unknown) => application.log.fault(fault));
    return { caller, expiresAt: value.expiresAt };
  }

  private async read(): Promise<DurableRecord<StoredKey> | undefined> {
    const record = await keyRecords(this.call.exchange.application).get(this.id);
    if (!record || Date.now() < (checkedKey(record.value).expiresAt ?? Infinity)) return record;
    this.reason = 'the API key has expired';
    return undefined;
  }

  private async noteUse(known: StoredKey): Promise<void> {
    const { began } = this;
    const isDue = ({ lastUsedAt = 0 }: StoredKey): boolean => began - lastUsedAt >= USE_INTERVAL_MS;
    if (!isDue(known)) return;
    await keyRecords(this.call.exchange.application).update(this.id, (key) =>
      isDue(key) ? { ...key, lastUsedAt: began } : undefined,
    );
  }
}
