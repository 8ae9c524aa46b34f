import { expect, it } from '@jest/globals';
import { securityEntities, securityMigrations, typeOrmSessionStore } from 'nestjs-jakarta-security/typeorm';
import { DefaultNamingStrategy } from 'typeorm';
import { describeEachDatabase } from '../../support/databases.js';
import { openStore, record } from './open-store.js';

const strategy = (methods: object) => Object.assign(new DefaultNamingStrategy(), methods);
const RENAMED_TABLES = [
  { namingStrategy: strategy({ tableName: (entity) => `tbl${entity}` }) },
  { namingStrategy: strategy({ prefixTableName: (prefix, table) => `${prefix}__${table}` }), entityPrefix: 'app' },
];
const RENAMED_COLUMNS = { namingStrategy: strategy({ columnName: (property) => `col_${property}` }) };

describeEachDatabase('typeOrmSessionStore under a naming strategy', (database) => {
  async function empty(options: object) {
    const all: object = { entities: securityEntities, migrations: securityMigrations, ...options };
    const dataSource = await database.connect(all);
    await dataSource.dropDatabase();
    const open = () => openStore(typeOrmSessionStore({ dataSourceLookup: dataSource }));
    return { dataSource, open, kept: record({ tags: ['tag'] }) };
  }

  it.each(RENAMED_TABLES)('uses synchronized tables, also if they come after the boot: case %#', async (options) => {
    const { dataSource, open, kept } = await empty(options);
    const early = await open();
    await dataSource.synchronize();
    expect(await early.create(kept)).toBe(true);
    expect(await (await open()).find('tag')).toEqual([kept]);
  });

  it.each(RENAMED_TABLES)('stays with migrated tables beside synchronized ones: case %#', async (options) => {
    const { dataSource, open, kept } = await empty(options);
    await dataSource.runMigrations();
    await (await open()).create(kept);
    await dataSource.synchronize();
    expect(await (await open()).find('tag')).toEqual([kept]);
  });

  it('does not boot with renamed columns, unless the tables are migrated', async () => {
    const { dataSource, open, kept } = await empty(RENAMED_COLUMNS);
    await dataSource.synchronize();
    await expect(open()).rejects.toThrow('naming strategy');
    await dataSource.dropDatabase();
    await dataSource.runMigrations();
    expect(await (await open()).create(kept)).toBe(true);
  });
});
