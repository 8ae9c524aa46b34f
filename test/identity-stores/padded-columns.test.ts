import { beforeAll, describe, expect, it } from '@jest/globals';
import { hash as argon2 } from '@node-rs/argon2';
import { hash as bcrypt } from '@node-rs/bcrypt';
import { migratingPasswordHash } from 'nestjs-jakarta-security/password-hashes';
import { databaseIdentityStore, entityIdentityStore } from 'nestjs-jakarta-security/typeorm';
import { EntitySchema } from 'typeorm';
import { CHEAP, hashOf, insert, startWithStores } from '../support/caller-tables.js';
import { describeEachDatabase } from '../support/databases.js';

const Account = new EntitySchema({
  name: 'account',
  columns: { name: { type: 'varchar', primary: true }, password: { type: 'varchar' }, team: { type: 'varchar' } },
});
const stores = {
  SQL: (options) =>
    databaseIdentityStore({
      callerQuery: 'select password, name from account where name = ?',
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
      updateHash: true,
      ...options,
    }),
};
const hashes = {
  PBKDF2: await hashOf('secret1'),
  bcrypt: await bcrypt('secret1', 4),
  Argon2: await argon2('secret1', { memoryCost: 64, timeCost: 1 }),
};
const ANN = { name: 'ann', groups: ['staff'] };

describeEachDatabase('padded columns', (database) => {
  let dataSource;
  beforeAll(async () => {
    dataSource = await database.connect({ entities: [Account] });
  });

  describe.each(Object.keys(stores))('with the %s store', (kind) => {
    async function start(textType: string, hashType: string, ...row: unknown[]) {
      await dataSource.query('drop table if exists account');
      await dataSource.query(`create table account (name ${textType}, password ${hashType}, team ${textType})`);
      await insert(dataSource, 'account', ...row);
      const options = { hashAlgorithm: migratingPasswordHash(), hashAlgorithmParameters: CHEAP };
      return startWithStores([stores[kind]({ dataSourceLookup: dataSource, ...options })]);
    }

    it.each(Object.keys(hashes))('admit a %s hash, keep a current one, and pad no name or group', async (format) => {
      const { login, app } = await start('char(20)', 'char(200)', 'ann', hashes[format].padEnd(200), 'staff');
      expect([await login('ann', 'wrong'), await login('ann', 'secret1')]).toEqual(['INVALID', ANN]);
      const [{ password }] = await dataSource.query('select password from account');
      expect(password).toMatch(/^PBKDF2WithHmacSHA256:1024:/);
      expect(password.trimEnd() === hashes[format]).toBe(format === 'PBKDF2');
      expect(await login('ann', 'secret1')).toEqual(ANN);
      expect(app.logs.join('\n')).not.toContain('identityStores[0]');
    });

    it('keep the spaces that are part of a name or a group', async () => {
      const { login } = await start('varchar(20)', 'varchar(200)', 'ann ', hashes.PBKDF2, 'staff ');
      expect(await login('ann ', 'secret1')).toEqual({ name: 'ann ', groups: ['staff '] });
    });

    if (database.type === 'mariadb') {
      it('admit and rewrite a hash that binary(n) pads with NULs', async () => {
        const { login, app } = await start('varchar(20)', 'binary(200)', 'ann', hashes.bcrypt, 'staff');
        expect([await login('ann', 'secret1'), await login('ann', 'secret1')]).toEqual([ANN, ANN]);
        expect(String((await dataSource.query('select password from account'))[0].password)).toMatch(/^PBKDF2/);
        expect(app.logs.join('\n')).not.toContain('identityStores[0]');
      });
    }
  });
});
