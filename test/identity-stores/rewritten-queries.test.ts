import { beforeAll, expect, it } from '@jest/globals';
import { CredentialValidationResult, type UsernamePasswordCredential } from 'nestjs-jakarta-security';
import { databaseIdentityStore } from 'nestjs-jakarta-security/typeorm';
import { CHEAP, hashOf, insert, startWithStores } from '../support/caller-tables.js';
import { describeDatabase } from '../support/databases.js';

const anybody = {
  id: 'elsewhere',
  validate: ({ caller }: UsernamePasswordCredential) => CredentialValidationResult.valid({ caller }),
};

describeDatabase('mariadb', 'a query whose comparison the store checks', (database) => {
  let dataSourceLookup;
  beforeAll(async () => {
    dataSourceLookup = await database.connect({});
    for (const statement of [
      'create table member (name varchar(20), team varchar(20))',
      "insert into member values ('admin', 'staff'), ('José', 'staff')",
      'create table banned (name varchar(20))',
      "insert into banned values ('Jose')",
      'create table account (id int primary key, name varchar(20), password varchar(200))',
      'create function team_of(who text) returns text reads sql data return (select team from member where name = who)',
    ]) {
      await dataSourceLookup.query(statement);
    }
    await insert(dataSourceLookup, 'account', '1', 'ädmin', await hashOf('stranger1'));
    await insert(dataSourceLookup, 'account', '2', 'admin', await hashOf('secret1'));
  });

  async function served(groupsQuery: string, names: string[]) {
    const { login, app } = await startWithStores([anybody, databaseIdentityStore({ groupsQuery, dataSourceLookup })]);
    const found: string[] = [];
    for (const name of names) if (Object(await login(name, 'any')).groups.length > 0) found.push(name);
    return { found, warnings: app.logs.filter((line) => line.includes('groupsQuery')) };
  }

  it.each([
    'select team from member where name = convert(? using latin1)',
    'select team from member where name = ? collate utf8mb4_general_ci for update',
    "select team from member where name = substring_index(?, '@', 1)",
    'with me as (select ? as who) select team from member join me on name = who',
  ])('gives a lookalike no groups: %s', async (query) => {
    expect(await served(query, ['ADMIN', 'José', 'ädmin', 'admin ', 'Jose'])).toEqual({
      found: ['ADMIN', 'José'],
      warnings: [],
    });
  });

  it('gives no group that the query as written withholds', async () => {
    const query = 'select team from member where name = ? and not exists (select 1 from banned b where b.name = ?)';
    expect((await served(query, ['admin', 'José'])).found).toEqual(['admin']);
  });

  it.each(['select team_of(?)', 'select `team_of`(lower(?))'])('warns once of a stored function: %s', async (query) => {
    expect(await served(query, ['admin', 'José'])).toEqual({
      found: ['admin', 'José'],
      warnings: [expect.stringContaining('column = ?')],
    });
  });

  it("does not take a lookalike's password for the name", async () => {
    const callerQuery = 'select password from account where name = ? order by id limit 1';
    const { login } = await startWithStores([
      databaseIdentityStore({ callerQuery, dataSourceLookup, hashAlgorithmParameters: CHEAP }),
    ]);
    expect(await login('admin', 'stranger1')).toBe('INVALID');
    expect(await login('ädmin', 'stranger1')).toMatchObject({ name: 'ädmin' });
  });
});

describeDatabase('postgres', 'a group that ends in a space', (database) => {
  it.each([
    [`'["staff "]'::jsonb`, 'staff '],
    [`'"staff "'::json`, 'staff '],
    [`array['staff ']`, 'staff '],
    [`array['staff']::char(9)[]`, 'staff'],
  ])('is read from %s as %j', async (value, group) => {
    const groupsQuery = `select ${value} where 'ann' = ?`;
    const dataSourceLookup = await database.connect({});
    const { login } = await startWithStores([anybody, databaseIdentityStore({ groupsQuery, dataSourceLookup })]);
    expect(await login('ann', 'any')).toEqual({ name: 'ann', groups: [group] });
  });
});
