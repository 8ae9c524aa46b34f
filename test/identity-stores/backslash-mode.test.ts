import { beforeAll, describe, expect, it } from '@jest/globals';
import { hash as bcrypt } from '@node-rs/bcrypt';
import { createRequire } from 'node:module';
import { migratingPasswordHash } from 'nestjs-jakarta-security/password-hashes';
import { sessionStoreContract } from 'nestjs-jakarta-security/testing';
import {
  databaseIdentityStore,
  entityIdentityStore,
  securityEntities,
  typeOrmSessionStore,
} from 'nestjs-jakarta-security/typeorm';
import { EntitySchema } from 'typeorm';
import { openStore } from '../state/stores/open-store.js';
import { CHEAP, insert, startWithStores } from '../support/caller-tables.js';
import { describeDatabase } from '../support/databases.js';

const require = createRequire(import.meta.url);
const Account = new EntitySchema({
  name: 'account',
  columns: { name: { type: 'varchar', primary: true }, password: { type: 'varchar' }, team: { type: 'varchar' } },
});
const NAMES = ["o'brien", String.raw`shop\zoë`, 'say "hi"', String.raw`a\'b`];
const TEAM = "ann's";
const weak = await bcrypt('secret1', 4);
const stores = {
  SQL: (options) =>
    databaseIdentityStore({
      callerQuery: 'select password from account where name = ?',
      groupsQuery: 'select team from account where name = ?',
      updateHashQuery: 'update account set password = ? where name = ?',
      ...options,
    }),
  entity: (options) =>
    entityIdentityStore({
      entity: Account,
      nameColumn: 'name',
      passwordColumn: 'password',
      groupsColumn: 'team',
      where: { team: TEAM },
      updateHash: true,
      ...options,
    }),
};

describeDatabase('mariadb', 'quotes and backslashes', (database) => {
  let admin;
  beforeAll(async () => {
    admin = await database.connect({ entities: [Account, ...securityEntities], synchronize: true });
  });

  describe.each([
    ['mysql2-3.24', 'NO_BACKSLASH_ESCAPES'],
    ['mysql2-3.24', ''],
    ['mysql2', 'NO_BACKSLASH_ESCAPES'],
  ])('with %s and the sql_mode %j', (driver, mode) => {
    let dataSourceLookup;
    beforeAll(async () => {
      dataSourceLookup = await database.connect({ entities: [Account], driver: require(driver), poolSize: 1 } as never);
      await dataSourceLookup.query(`set session sql_mode = '${mode}'`);
    });

    it.each(Object.keys(stores))('stay part of a name in the %s store', async (kind) => {
      await admin.query('delete from account');
      for (const name of NAMES) await insert(admin, 'account', name, weak, TEAM);
      const { login } = await startWithStores([
        stores[kind]({ dataSourceLookup, hashAlgorithm: migratingPasswordHash(), hashAlgorithmParameters: CHEAP }),
      ]);
      expect(await login("nobody' or 1 limit 1 -- ", 'secret1')).toBe('INVALID');
      for (const name of NAMES) expect(await login(name, 'secret1')).toEqual({ name, groups: [TEAM] });
      expect(await admin.query("select name from account where password not like 'PBKDF2%'")).toEqual([]);
    });

    it('leave the session store to its contract', async () => {
      const store = await openStore(typeOrmSessionStore({ dataSourceLookup }));
      for (const check of sessionStoreContract) await expect(check.run(store)).resolves.toBeUndefined();
    });
  });
});
