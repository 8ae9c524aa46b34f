import { setTimeout as pause } from 'node:timers/promises';
import { OutageError } from '../../base/security-error.js';
import { waysToFind } from '../logins/ways-to-find.js';
import { type Who, type CallerId, callerTag } from '../sessions/record-keys.js';
import { type Owner, fromStored, toStored, ownerNameKey, ownerKey } from './credential-format.js';
import type { CredentialStore, CredentialRecord } from './credential-store.js';
import type { DurableRecord } from './durable-records.js';

const MAX_ATTEMPTS = 50;

/** Gives the account as its store has it now, or nothing if it is gone, refused or cannot be asked for. */
export type FindAccount = (who: Who | Owner) => Promise<Owner | undefined>;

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

  /** @param kind Default: every kind. */
  async recordsOf(who: Who, kind?: string): Promise<CredentialRecord[]> {
    const account = await this.identify(who);
    const { name, id } = account;
    const isWanted = (record: CredentialRecord): boolean => kind === undefined || record.kind === kind;
    // The name is read first: a record that moves meanwhile is then seen twice rather than not at all.
    const named = name === undefined ? [] : await this.store.find(ownerNameKey(name));
    const found = new Map<string, CredentialRecord>();
    for (const record of named)
      if (isWanted(record) && (await this.belongsTo(account, record))) found.set(record.key, record);
    if (!id) return [...found.values()];

    const own = await this.store.find(callerTag('credential', id));
    for (const record of own) if (isWanted(record)) found.set(record.key, record);
    if (name === undefined) return [...found.values()];
    const owner = { name, source: id.source, uniqueId: String(id.uniqueId) };
    const byName = ownerKey({ ...owner, uniqueId: undefined });
    const misfiled = [
      ...named.filter((record) => record.owner === byName),
      ...own.filter((record) => record.ownerName !== ownerNameKey(name)),
    ];
    for (const record of misfiled) {
      const moved = await this.rewrite(record.key, (now) =>
        (now.owner.uniqueId ?? owner.uniqueId) === owner.uniqueId ? { ...now, owner } : undefined,
      );
      if (moved && isWanted(record)) found.set(record.key, { ...record, ...toStored(moved) });
      else found.delete(record.key);
    }
    return [...found.values()];
  }

  async owns(who: Who, record: CredentialRecord): Promise<boolean> {
    return this.belongsTo(await this.identify(who), record);
  }

  async deleteAllOf(who: Who): Promise<void> {
    for (const { key } of await this.recordsOf(who)) await this.store.delete(key);
  }

  private async identify(who: Who): Promise<Account> {
    const ways = waysToFind(who, 'A lookup in the credential store');
    const name = ways.find((each) => 'name' in each)?.name;
    const id = ways.find((each): each is CallerId => !('name' in each));
    const found = name !== undefined && id ? undefined : await this.findAccount(ways[0]);
    const foundId = found?.uniqueId === undefined ? undefined : { uniqueId: found.uniqueId, source: found.source };
    return { name: found?.name ?? name, source: who.source, id: id ?? foundId };
  }

  private async belongsTo({ name, source, id }: Account, record: CredentialRecord): Promise<boolean> {
    const { owner } = fromStored(record);
    if (source !== undefined && owner.source !== source) return false;
    if (owner.uniqueId === undefined) return owner.name === name;
    if (id?.source === owner.source) return String(id.uniqueId) === owner.uniqueId;
    // A closed account has only its last name to be found by. One that lives on under another name is not meant.
    return owner.name === name && ((await this.findAccount(owner))?.name ?? name) === name;
  }
}
