import { beforeAll, expect, it } from '@jest/globals';
import { hash as bcrypt } from '@node-rs/bcrypt';
import { migratingPasswordHash } from 'nestjs-jakarta-security/password-hashes';
import { databaseIdentityStore, entityIdentityStore } from 'nestjs-jakarta-security/typeorm';
import { EntitySchema } from 'typeorm';
import { CHEAP, hashOf, insert, startWithStores } from '../support/caller-tables.js';
import { describeDatabase } from '../support/databases.js';

const Account = new EntitySchema({
  name: 'account',
  columns: { id: { type: 'integer', primary: true }, login: { type: 'varchar' }, password: { type: 'varchar' } },
});
const good = await hashOf('secret1');
const passwords = {
  ann: good,
  bcrypt: await bcrypt('secret1', 4),
  md5: 'e52d98c459819a11775936d8dfbb7929',
  cut: good.slice(0, 100),
  clear: 'secret1',
  suspended: 'locked',
  unusable: `!${'a1'.repeat(20)}`,
  invited: null,
};
const ownHash = { generate: () => 'own', verify: () => false };
const select = (columns: string) => ({ callerQuery: `select ${columns} from account where login = ?` });

describeDatabase('sqljs', 'a database store that is set up wrongly', (database) => {
  let dataSourceLookup;
  beforeAll(async () => {
    dataSourceLookup = await database.connect({ entities: [Account] });
    await dataSourceLookup.query('create table account (id integer, login text, password text)');
    for (const [id, row] of Object.entries(passwords).entries()) await insert(dataSourceLookup, 'account', id, ...row);
  });

  async function warnings(name: string, options) {
    const all = { dataSourceLookup, hashAlgorithmParameters: options.hashAlgorithm ? {} : CHEAP, ...options };
    const store = options.entity ? entityIdentityStore(all) : databaseIdentityStore({ ...select('password'), ...all });
    const { login, app } = await startWithStores([store]);
    for (const password of ['secret1', 'secret1', 'wrong']) await login(name, password);
    await app.close();
    for (const secret of [...Object.values(passwords).slice(0, 4), 'secret1']) {
      expect(app.logs.join('\n')).not.toContain(secret);
    }
    return app.logs.filter((line) => line.includes('identityStores[0]'));
  }

  it.each<[string, object, string]>([
    ['bcrypt', {}, 'migratingPasswordHash'],
    ['bcrypt', { entity: Account, nameColumn: 'login', passwordColumn: 'password' }, 'migratingPasswordHash'],
    ['md5', {}, 'a PasswordHash of your own'],
    ['cut', {}, 'wide enough'],
    ['clear', {}, 'plain text'],
    ['ann', select('*'), 'callerQuery must select the hash first'],
    ['ann', select('login, password'), 'callerQuery must select the hash first'],
    ['ann', select('id'), 'callerQuery must select the hash first'],
    ['bcrypt', { ...select('*'), hashAlgorithm: ownHash }, 'callerQuery must select the hash first'],
    ['ann', { entity: Account, nameColumn: 'login', passwordColumn: 'login' }, 'passwordColumn must name'],
    ['ann', select('password, null'), 'second column'],
    ['ann', { callerQuery: 'select a.password from account a, account b where a.login = ?' }, 'several rows'],
    ['ann', { groupsQuery: 'select login, id from account where login = ?' }, 'must select the group first'],
    ['ann', { hashAlgorithm: ownHash, hashAlgorithmParameters: CHEAP }, 'no initialize()'],
    ['ann', { callerQuery: undefined, groupsQuery: 'select ?', hashAlgorithm: ownHash }, 'checks no password'],
  ])('warns once, case %#: a login of %s', async (name, options, text) => {
    expect(await warnings(name, options)).toEqual([expect.stringContaining(text)]);
  });

  it.each<[string, object]>([
    ['ann', {}],
    ['ann', { ...select('password, login, id'), groupsQuery: 'select id from account where login = ?' }],
    ['nobody', {}],
    ['suspended', {}],
    ['unusable', {}],
    ['invited', select('password, login')],
    ['bcrypt', { hashAlgorithm: migratingPasswordHash(), hashAlgorithmParameters: CHEAP }],
    ['md5', { hashAlgorithm: ownHash }],
  ])('spares a right set-up, case %#: a login of %s', async (name, options) => {
    expect(await warnings(name, options)).toEqual([]);
  });
});
