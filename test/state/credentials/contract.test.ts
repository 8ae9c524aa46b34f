import { beforeAll, describe, expect, it } from '@jest/globals';
import { type CredentialStore, inMemoryCredentialStore } from 'nestjs-jakarta-security';
import { credentialStoreContract } from 'nestjs-jakarta-security/testing';
import {
  securityEntities,
  securityMigrations,
  typeOrmCredentialStore,
  typeOrmSessionStore,
} from 'nestjs-jakarta-security/typeorm';
import { DefaultNamingStrategy } from 'typeorm';
import { MemoryCredentialStore } from '../../../lib/state/memory/in-memory-credential-store.js';
import { describeDatabase, describeEachDatabase } from '../../support/databases.js';
import { fixtureText } from '../../support/fixtures.js';
import { openStore, record } from '../stores/open-store.js';

const open = (definition, faults?: string[]) =>
  openStore(definition, { faults }) as unknown as Promise<CredentialStore>;

function keepsTheContract(create: () => Promise<CredentialStore>) {
  let store: CredentialStore;
  beforeAll(async () => void (store = await create()));
  it.each([...credentialStoreContract])('$name', (check) => check.run(store));
}

describe('inMemoryCredentialStore', () => keepsTheContract(() => open(inMemoryCredentialStore())));

describeEachDatabase('typeOrmCredentialStore', (database) => {
  keepsTheContract(async () => {
    const options: object = { migrations: securityMigrations, migrationsRun: true, entityPrefix: 'app_' };
    return open(typeOrmCredentialStore({ dataSourceLookup: await database.connect(options) }));
  });

  it("adds its table to the release's, which work without it, and opens its first layout and no later one", async () => {
    const released: object = { migrations: securityMigrations.slice(0, 1) };
    const dataSourceLookup = await database.connect(released);
    await dataSourceLookup.dropDatabase();
    await dataSourceLookup.runMigrations();
    const faults: string[] = [];
    const sessions = await openStore(typeOrmSessionStore({ dataSourceLookup }), { faults });
    const session = record();
    expect([await sessions.create(session), faults]).toEqual([true, []]);
    const store = await open(typeOrmCredentialStore({ dataSourceLookup }), faults);
    expect(faults).toEqual([expect.stringMatching(/security_credential is missing. Add securityMigrations/)]);

    dataSourceLookup.migrations.push(...securityMigrations.slice(1).map((Migration) => new Migration()));
    expect(await dataSourceLookup.runMigrations()).toHaveLength(1);
    await dataSourceLookup.query(fixtureText('credential-table-v1.sql'));
    const kept = { key: 'Key-1', kind: 'api-key', revision: 2, owner: 'Id_1', ownerName: 'Name_1' };
    expect(await store.find('Name_1')).toEqual([{ ...kept, payload: '{"name":"Zoë"}' }]);
    expect(await sessions.get(session.key)).toEqual(session);
    await dataSourceLookup.query(`UPDATE security_credential SET body = '{"version":2,"payload":""}'`);
    await expect(store.find('Id_1')).rejects.toThrow('later version');
  });
});

describeDatabase('sqljs', 'typeOrmCredentialStore under a naming strategy', (database) => {
  async function synchronized(methods: object) {
    const namingStrategy = Object.assign(new DefaultNamingStrategy(), methods);
    const options: object = { entities: securityEntities, synchronize: true, namingStrategy };
    return open(typeOrmCredentialStore({ dataSourceLookup: await database.connect(options) }));
  }

  it('finds a renamed table, and does not boot with renamed columns', async () => {
    await credentialStoreContract[0].run(await synchronized({ tableName: (entity) => `tbl${entity}` }));
    await expect(synchronized({ columnName: (property) => `col_${property}` })).rejects.toThrow('naming strategy');
  });
});

describe('credentialStoreContract', () => {
  const later = (value) => Promise.resolve(value);
  it.each<[string, (inner: MemoryCredentialStore) => object]>([
    ['tells keys and owners apart by letter case', (inner) => ({ get: (key) => inner.get(key.replace(/A$/, 'a')) })],
    [
      "finds all of an owner's records, of every kind",
      (inner) => ({ find: (owner) => inner.find(owner).slice(0, 25) }),
    ],
    [
      'never revives a deleted record',
      (inner) => ({
        update: (key, revision, change) =>
          inner.update(key, revision, change) || inner.create({ key, kind: 'api-key', revision, ...change }),
      }),
    ],
    [
      'lets one of many create a record',
      (inner) => ({
        create: async (next) => !(await later(inner.get(next.key))) && (inner.delete(next.key), inner.create(next)),
      }),
    ],
    [
      'lets one of many update a revision',
      (inner) => ({
        update: async (key, revision, change) =>
          (await later(inner.get(key))).revision === revision && inner.update(key, inner.get(key)!.revision, change),
      }),
    ],
    [
      'lets one of many delete a record',
      (inner) => ({ delete: async (key) => Boolean(await later(inner.get(key))) && (inner.delete(key), true) }),
    ],
  ])('fails a store that breaks "%s"', async (name, flaw) => {
    const inner = new MemoryCredentialStore();
    const check = credentialStoreContract.find((candidate) => candidate.name === name)!;
    await expect(check.run(Object.assign(Object.create(inner), flaw(inner)))).rejects.toMatchObject({
      code: 'ERR_ASSERTION',
    });
  });
});
