import { describe, expect, it, jest } from '@jest/globals';
import { inspect } from 'node:util';
import { securityEntities, securityMigrations, typeOrmSessionStore } from 'nestjs-jakarta-security/typeorm';
import { DataSource } from 'typeorm';
import { describeDatabase, describeEachDatabase } from '../../support/databases.js';
import { fixtureText } from '../../support/fixtures.js';
import { FIXTURE_RECORD, HOUR, openStore, record, setClock } from './open-store.js';

const both: object = { entities: securityEntities, migrations: securityMigrations };
const open = (dataSourceLookup: DataSource, faults?: string[]) =>
  openStore(typeOrmSessionStore({ dataSourceLookup }), { faults });
const pendingChanges = async (dataSource: DataSource) =>
  (await dataSource.driver.createSchemaBuilder().log()).upQueries.map(({ query }) => query);

describeEachDatabase('typeOrmSessionStore', (database) => {
  async function migrated(more: object = {}) {
    const dataSource = await database.connect({ ...both, ...more });
    await dataSource.dropDatabase();
    await dataSource.runMigrations();
    return dataSource;
  }

  it.each([{}, { entityPrefix: 'app_' }])('migrates to what the entities describe, and back, with %j', async (more) => {
    const dataSource = await migrated(more);
    expect(await pendingChanges(dataSource)).toEqual([]);
    for (const _ of securityMigrations) await dataSource.undoLastMigration();
    expect((await pendingChanges(dataSource)).filter((query) => query.startsWith('CREATE TABLE'))).toHaveLength(3);
  });

  it('keeps the records of synchronized tables through the migration and another synchronization', async () => {
    const dataSource = await database.connect(both);
    await dataSource.synchronize(true);
    const store = await open(dataSource);
    await store.create(FIXTURE_RECORD);
    await dataSource.runMigrations();
    await dataSource.synchronize();
    expect(await store.get('Key-1')).toEqual(FIXTURE_RECORD);
  });

  it('opens the first layout, with one query, and no later one', async () => {
    const dataSource = await migrated();
    const fixture = fixtureText('table-layout-v1.sql');
    for (const statement of fixture.trim().split(/;\s*/).filter(Boolean)) await dataSource.query(statement);
    const store = await open(dataSource);
    const queries = jest.spyOn(dataSource.logger, 'logQuery');
    expect(await store.get('Key-1')).toEqual(FIXTURE_RECORD);
    expect(queries).toHaveBeenCalledTimes(1);
    expect(await store.find('Tag_1')).toEqual([FIXTURE_RECORD]);
    await dataSource.query(`UPDATE security_record SET body = '{"version":2,"payload":""}'`);
    expect(await store.get('Key-1')).toBeUndefined();
  });

  it('names the fix for missing tables, at boot and in use, without the payload', async () => {
    const dataSource = await database.connect(both);
    await dataSource.dropDatabase();
    const faults: string[] = [];
    const store = await open(dataSource, faults);
    expect(faults).toEqual([expect.stringMatching(/securityMigrations.*securityEntities/)]);
    const error = await Promise.resolve(store.create(record({ payload: 'top-secret' }))).catch((thrown) => thrown);
    expect(error.message).toMatch(/securityMigrations.*securityEntities/);
    expect(inspect(error, { depth: 9 })).not.toContain(btoa('top-secret'));
    await dataSource.runMigrations();
    expect(await store.create(record())).toBe(true);
  });

  it('removes expired rows and leftover tags on a timer', async () => {
    const dataSource = await migrated();
    const timers = jest.spyOn(globalThis, 'setInterval');
    const store = await open(dataSource);
    const [tick] = timers.mock.calls.find(([, interval]) => interval === 300_000)!;
    const lasting = record({ tags: ['tag'], expiresAt: Date.now() + 9 * HOUR });
    for (const kept of [lasting, record({ tags: ['tag'] }), record({ tags: ['a', 'b'] })]) await store.create(kept);
    const counts = () => Promise.all(securityEntities.map((entity) => dataSource.manager.count(entity)));
    expect(await counts()).toEqual([3, 4, 0]);
    setClock(Date.now() + 2 * HOUR);
    tick();
    for (let tries = 0; tries < 500 && (await counts())[1] === 4; tries++)
      await new Promise((go) => setTimeout(go, 20));
    expect(await counts()).toEqual([1, 1, 0]);
    expect(await store.find('tag')).toEqual([lasting]);
  });
});

describeDatabase('postgres', 'typeOrmSessionStore with a schema', (database) => {
  it('keeps its tables there', async () => {
    await (await database.connect()).query('CREATE SCHEMA auth');
    const dataSource = await database.connect({ ...both, schema: 'auth', migrationsRun: true } as object);
    expect(await pendingChanges(dataSource)).toEqual([]);
    await (await open(dataSource)).create(record());
    expect(await dataSource.query('SELECT kind FROM auth.security_record')).toEqual([{ kind: 'login' }]);
  });
});

describe('the options of typeOrmSessionStore', () => {
  it('finds the default data source, or says how to provide one', async () => {
    const dataSource = await new DataSource({
      type: 'sqljs',
      entities: securityEntities,
      synchronize: true,
    }).initialize();
    const store = await openStore(typeOrmSessionStore(), { providers: new Map([[DataSource, dataSource]]) });
    expect(await store.create(record())).toBe(true);
    await dataSource.destroy();
    await expect(store.get('any')).rejects.toThrow('not initialized');
    await expect(openStore(typeOrmSessionStore())).rejects.toThrow('Import TypeOrmModule.forRoot()');
  });
});
