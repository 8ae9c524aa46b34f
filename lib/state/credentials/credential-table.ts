import { setTimeout as pause } from 'node:timers/promises';
import { OutageError } from '../../base/security-error.js';
import { waysToFind } from '../logins/ways-to-find.js';
import { type Who, type CallerId, callerTag } from '../sessions/record-keys.js';
import { type Owner, fromStored, toStored, ownerNameKey, ownerKey } from './credential-format.js';
import type { CredentialStore, CredentialRecord } from './credential-store.js';
import type { DurableRecord } from './durable-records.js';

const MAX_ATTEMPTS = 50;

/** Gives the account as its store has it now, nothing if it is gone or refused, or that no store can be asked. */
export type FindAccount = (who: Who | Owner) => Promise<Owner | 'unknown' | undefined>;

/** Whom the application means, with what the identity stores could add. */
interface Account {
  readonly name: string | undefined;
  /** Absent for a name in every source. */
  readonly source: string | undefined;
  readonly id: CallerId | undefined;
}

/** The credential store's records of every kind, and whom each belongs to. */
export class CredentialTable {
  constructor(
    readonly store: CredentialStore,
    private readonly findAccount: FindAccount,
  ) {}

  /** Writes what `change` makes of a record, and starts again if another writer came first. */
  async rewrite<T>(
    key: string,
    change: (record: DurableRecord<T>) => DurableRecord<T> | undefined,
  ): Promise<DurableRecord<T> | undefined> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      if (attempt > 1) await pause(Math.random() * attempt * 5);
      const record = await this.store.get(key);
      const next = record && change(fromStored(record));
      if (!next || (await this.store.update(key, record.revision, toStored(next)))) return next;
    }
    throw new OutageError('CREDENTIAL_STORE_UNAVAILABLE', 'Too many requests are changing one durable record');
  }

  /** Files the account's records of every kind under its id and name on the way. */
  async recordsOf(who: Who, kind: string): Promise<CredentialRecord[]> {
    const account = await this.identify(who);
    const records = await this.refiled(account, await this.search(account, kind));
    return records.filter((record) => record.kind === kind);
  }

  async owns(who: Who, record: CredentialRecord): Promise<boolean> {
    return this.belongsTo(await this.identify(who), record);
  }

  async deleteAllOf(who: Who): Promise<void> {
    for (const { key } of await this.search(await this.identify(who))) await this.store.delete(key);
  }

  /** @param kind Of other kinds, it gives only those that are filed under this very account, and opens none. */
  private async search(account: Account, kind?: string): Promise<CredentialRecord[]> {
    const { name, id } = account;
    const byName = id && name !== undefined && ownerKey({ name, source: id.source, uniqueId: undefined });
    // The name is read first: a record that moves meanwhile is then seen twice rather than not at all.
    const named = name === undefined ? [] : await this.store.find(ownerNameKey(name));
    const found = new Map<string, CredentialRecord>();
    for (const record of named) {
      const isWanted = record.kind === (kind ?? record.kind);
      if (record.owner === byName || (isWanted && (await this.belongsTo(account, record))))
        found.set(record.key, record);
    }
    for (const record of id ? await this.store.find(callerTag('credential', id)) : []) found.set(record.key, record);
    return [...found.values()];
  }

  private async refiled({ name, id }: Account, records: CredentialRecord[]): Promise<CredentialRecord[]> {
    if (name === undefined || !id) return records;
    const owner = { name, source: id.source, uniqueId: String(id.uniqueId) };
    const byName = ownerKey({ ...owner, uniqueId: undefined });
    const isMisfiled = (record: CredentialRecord): boolean =>
      record.owner === byName || (record.owner === ownerKey(owner) && record.ownerName !== ownerNameKey(name));
    if (!records.some(isMisfiled)) return records;
    // An old login has an old name, and a token may bring an id that the store has never given.
    const stored = await this.findAccount(owner);
    if (stored !== 'unknown' && stored?.name !== name) return records;
    const filed = records.filter((record) => !isMisfiled(record));
    for (const record of records.filter(isMisfiled)) {
      const moved = await this.rewrite(record.key, (now) =>
        (now.owner.uniqueId ?? owner.uniqueId) === owner.uniqueId ? { ...now, owner } : undefined,
      );
      if (moved) filed.push({ ...record, ...toStored(moved) });
    }
    return filed;
  }

  private async knownAccount(who: Who | Owner): Promise<Owner | undefined> {
    const found = await this.findAccount(who);
    return found === 'unknown' ? undefined : found;
  }

  private async identify(who: Who): Promise<Account> {
    const ways = waysToFind(who, 'A lookup in the credential store');
    const name = ways.find((each) => 'name' in each)?.name;
    const id = ways.find((each): each is CallerId => !('name' in each));
    const found = name !== undefined && id ? undefined : await this.knownAccount(ways[0]);
    const foundId = found?.uniqueId === undefined ? undefined : { uniqueId: found.uniqueId, source: found.source };
    return { name: found?.name ?? name, source: who.source, id: id ?? foundId };
  }

  private async belongsTo({ name, source, id }: Account, record: CredentialRecord): Promise<boolean> {
    const { owner } = fromStored(record);
    if (source !== undefined && owner.source !== source) return false;
    if (owner.uniqueId === undefined) return owner.name === name;
    if (id?.source === owner.source) return String(id.uniqueId) === owner.uniqueId;
    // A closed account has only its last name to be found by. One that lives on under another name is not meant.
    return owner.name === name && ((await this.knownAccount(owner))?.name ?? name) === name;
  }
}
