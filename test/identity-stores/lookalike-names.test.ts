import { beforeAll, describe, expect, it } from '@jest/globals';
import { CredentialValidationResult, type UsernamePasswordCredential } from 'nestjs-jakarta-security';
import { databaseIdentityStore, entityIdentityStore } from 'nestjs-jakarta-security/typeorm';
import { EntitySchema } from 'typeorm';
import { CHEAP, hashOf, insert, startWithStores } from '../support/caller-tables.js';
import { describeDatabase, describeEachDatabase, type TestDatabase } from '../support/databases.js';

const Member = new EntitySchema({
  name: 'member',
  columns: { name: { type: 'varchar', primary: true }, team: { type: 'varchar' }, password: { type: 'varchar' } },
});
const anybody = {
  id: 'elsewhere',
  validate: ({ caller }: UsernamePasswordCredential) => CredentialValidationResult.valid({ caller }),
};
const password = await hashOf('secret1');
const LOOKALIKES = ['ädmin', 'admin ', 'Jose', 'ａdmin', 'ad\u00admin', 'adm\u0130n', '\u212aim'];
const PLAIN = [
  'entity',
  'select team from member where name = ?',
  "select m.team from member m where /* ? */ (? = m.name or m.team = ?) and m.team <> 'a = ?' order by 1;",
  'select team from member where name in (?)',
];

function withMembers(database: TestDatabase, ...preparation: string[]) {
  let dataSourceLookup;
  beforeAll(async () => {
    dataSourceLookup = await database.connect({ entities: [Member] });
    for (const statement of preparation) await dataSourceLookup.query(statement);
  });
  const entity = (more) => entityIdentityStore({ entity: Member, nameColumn: 'name', dataSourceLookup, ...more });
  return {
    async fill(type: string, names = ['admin', 'José', 'kim']) {
      const collation = /collate utf8.*/.exec(type)?.[0] ?? '';
      await dataSourceLookup.query('drop table if exists member');
      await dataSourceLookup.query(
        `create table member (name ${type}, team varchar(20) ${collation}, password varchar(200))`,
      );
      for (const name of names) await insert(dataSourceLookup, 'member', name, 'staff', password);
    },
    /** Which of the names get groups when another source vouches for them. */
    async served(groupsQuery: string, names: string[]) {
      const store =
        groupsQuery === 'entity'
          ? entity({ groupsColumn: 'team' })
          : databaseIdentityStore({ groupsQuery, dataSourceLookup });
      const { login, app } = await startWithStores([anybody, store]);
      const served: string[] = [];
      for (const name of names) if (Object(await login(name, 'any')).groups.length > 0) served.push(name);
      await app.close();
      return { served, warnings: app.logs.filter((line) => line.includes('groupsQuery')) };
    },
    /** The caller that each name logs in as. */
    async callers(callerQuery: string, names: string[]) {
      const shared = { dataSourceLookup, hashAlgorithmParameters: CHEAP };
      const { login } = await startWithStores([
        callerQuery === 'entity'
          ? entity({ passwordColumn: 'password', ...shared })
          : databaseIdentityStore({ callerQuery, ...shared }),
      ]);
      return Promise.all(names.map(async (name) => Object(await login(name, 'secret1')).name));
    },
  };
}

describeDatabase('mariadb', 'names that a collation confuses', (database) => {
  const table = withMembers(database, 'create procedure teams(who text) select team from member where name = who');
  const others = [
    'select team from member where ? in (name, team)',
    'select team from member where name like ?',
    'select team from member where find_in_set(?, name) = 1',
  ];

  describe.each([
    ['collate utf8mb4_general_ci', ['admin', 'ADMIN', 'José', 'JOSÉ']],
    ['collate utf8mb4_unicode_ci', ['admin', 'ADMIN', 'José', 'JOSÉ']],
    ['character set latin1', ['admin', 'ADMIN', 'José', 'JOSÉ']],
    ['collate utf8mb4_bin', ['admin', 'José']],
  ])('in a column with %s', (clause, served) => {
    beforeAll(() => table.fill(`varchar(20) ${clause}`));

    it.each([...PLAIN, ...others])('get no groups from: %s', async (query) => {
      const names = ['admin', 'ADMIN', 'José', 'JOSÉ', ...LOOKALIKES];
      expect(await table.served(query, names)).toEqual({ served, warnings: [] });
    });
  });

  describe('in a column of the default collation', () => {
    beforeAll(() => table.fill('varchar(20)'));

    it('get no groups where the query lowers both sides', async () => {
      const query = 'select team from member where lower(name) = lower(?)';
      expect((await table.served(query, ['ADMIN', 'ädmin', 'admin ', 'Jose'])).served).toEqual(['ADMIN']);
    });

    it.each(['call teams(?)', 'select team from member where ? in (name collate utf8mb4_general_ci, team)'])(
      'cause one warning where the comparison is out of reach: %s',
      async (query) => {
        expect(await table.served(query, ['admin', 'admin ', 'kim'])).toEqual({
          served: ['admin', 'kim'],
          warnings: [expect.stringContaining('column = ?')],
        });
      },
    );

    it.each([
      ['select password from member where name = ?', ['ADMIN', undefined, undefined, undefined]],
      ['select password, name from member where name = ?', ['admin', 'admin', 'admin', 'José']],
      ['entity', ['admin', 'admin', 'admin', 'José']],
    ])('do not become callers of their own with: %s', async (query, callers) => {
      expect(await table.callers(query, ['ADMIN', 'ädmin', 'admin ', 'Jose'])).toEqual(callers);
    });
  });
});

describeDatabase('postgres', 'names that a type or a collation confuses', (database) => {
  const table = withMembers(
    database,
    'create extension citext',
    "create collation loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)",
  );

  describe.each([
    ['char(20)', ['admin', 'José']],
    ['citext', ['admin', 'ADMIN', 'José']],
    ['text collate loose', ['admin', 'ADMIN', 'José']],
    ['bytea', ['admin', 'José']],
  ])('in a column of %s', (type, served) => {
    beforeAll(() => table.fill(type));

    it.each(PLAIN)('get no groups from: %s', async (query) => {
      expect(await table.served(query, ['admin', 'ADMIN', 'José', ...LOOKALIKES])).toEqual({ served, warnings: [] });
    });

    it('get no groups from another form of comparison', async () => {
      const query = 'select team from member where ? = any(array[name])';
      const names = ['admin', 'José', 'ädmin', 'admin ', 'Jose'];
      expect((await table.served(query, names)).served).toEqual(['admin', 'José']);
    });
  });
});

describeEachDatabase('names that a numeric column confuses', (database) => {
  const table = withMembers(database);
  const names = ['7', '07', '7x', ' 7', '7.0', 'ann'];
  beforeAll(() => table.fill('integer', ['7', '0']));

  it.each(PLAIN)('get no groups from: %s', async (query) => {
    expect((await table.served(query, names)).served).toEqual(['7']);
  });

  it.each(['entity', 'select password from member where name = ?', 'select password, name from member where name = ?'])(
    'cannot be used to guess under a new count with: %s',
    async (query) => {
      expect((await table.callers(query, names)).map(Boolean)).toEqual(names.map((name) => name === '7'));
    },
  );
});
