import { beforeAll, describe, expect, it } from '@jest/globals';
import {
  CredentialValidationResult as Result,
  IdentityStores,
  inMemoryIdentityStore,
  inMemoryRememberMeStore,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { redisRememberMeStore } from 'nestjs-jakarta-security/redis';
import { identityStoreContract, rememberMeStoreContract } from 'nestjs-jakarta-security/testing';
import { databaseIdentityStore, securityEntities, typeOrmRememberMeStore } from 'nestjs-jakarta-security/typeorm';
import { randomUUID } from 'node:crypto';
import { openStore } from '../state/stores/open-store.js';
import { CHEAP, createCallerTables, QUERIES, startWithStores } from '../support/caller-tables.js';
import { describeEachDatabase } from '../support/databases.js';
import { describeRedis } from '../support/redis.js';

const reza = { name: 'reza', password: 'secret1', groups: ['foo', 'bar'] };

function keepsIdentityContract(define) {
  let store;
  beforeAll(async () => {
    [store] = (await startWithStores([await define()])).app.nest.get(IdentityStores);
  });
  it.each([...identityStoreContract])('$name', (check) => check.run(store, reza));
}

function keepsRememberMeContract(define) {
  let store;
  beforeAll(async () => {
    store = await openStore(await define());
  });
  it.each([...rememberMeStoreContract])('$name', (check) => check.run(store));
}

const callers = [{ callerName: 'reza', password: 'secret1', groups: reza.groups }];
describe('the memory identity store', () => keepsIdentityContract(() => inMemoryIdentityStore({ callers })));
describe('a groups-only store', () =>
  keepsIdentityContract(() => inMemoryIdentityStore({ callers, useFor: ['PROVIDE_GROUPS'], forSources: ['ldap'] })));
describeEachDatabase('the database identity store', (database) =>
  keepsIdentityContract(async () => {
    const dataSourceLookup = await createCallerTables(await database.connect());
    return databaseIdentityStore({ ...QUERIES, dataSourceLookup, hashAlgorithmParameters: CHEAP });
  }),
);

describe('the memory remember-me store', () => keepsRememberMeContract(inMemoryRememberMeStore));
describeRedis('the remember-me store', ({ connect, keyPrefix }) =>
  keepsRememberMeContract(() => redisRememberMeStore({ client: connect(), keyPrefix })),
);
describeEachDatabase('the remember-me store in tables', (database) =>
  keepsRememberMeContract(async () =>
    typeOrmRememberMeStore({
      dataSourceLookup: await database.connect({ entities: securityEntities, synchronize: true }),
    }),
  ),
);

async function brokenRules(contract, store, known?) {
  const broken: string[] = [];
  for (const check of contract) await check.run(store, known).catch(() => broken.push(check.name));
  return broken;
}

describe('the identity store contract', () => {
  const isReza = (name, password) => name === 'reza' && password === 'secret1';
  const store = (accepts = isReza, valid = {}) => ({
    credentialTypes: [UsernamePasswordCredential],
    validate: (credential) =>
      accepts(credential.caller, credential.getPasswordAsString())
        ? Result.valid({ caller: 'reza', groups: reza.groups, ...valid })
        : Result.INVALID_RESULT,
  });
  const found = (valid = {}) => Result.valid({ caller: 'reza', groups: reza.groups, ...valid });
  const finding = (names: string[], valid = {}) => ({
    ...store(),
    findCaller: (name) => (names.includes(name) ? found(valid) : null),
  });
  const withId = { callerUniqueId: '1' };
  let latest;
  async function validateLatest(credential) {
    latest = credential;
    await Promise.resolve();
    return store().validate(latest);
  }

  it('passes a sound store', async () => expect(await brokenRules(identityStoreContract, store(), reza)).toEqual([]));

  it.each([
    ['declares a priority', { ...store(), priority: () => NaN }],
    ['accepts the right password', store(isReza, { caller: 'other' })],
    ["gives the caller's groups", store(isReza, { groups: [] })],
    ['refuses a wrong password', store((name, password) => isReza(name, password.slice(0, 7)))],
    ['refuses an empty password', store((name, password) => isReza(name, password || 'secret1'))],
    ['reads a name as text', store((name, password) => isReza(name.replace(/^\*$/, 'reza'), password))],
    ['leaves a credential of another kind', { ...store(), credentialTypes: undefined }],
    ['finds the caller of a login', finding(['reza'], { groups: [] })],
    ['finds the caller of a login', { ...store(isReza, withId), findCallerById: () => null }],
    ['finds no stranger', finding(['reza', '%'])],
    [
      'finds no stranger',
      { ...store(isReza, withId), findCallerById: (id) => (parseInt(id) === 1 ? found(withId) : null) },
    ],
    ['finds no caller who is disabled', finding(['reza', 'off'])],
    ['keeps parallel logins apart', { ...store(), validate: validateLatest }],
  ])('fails a store that breaks "%s"', async (rule, broken) => {
    expect(await brokenRules(identityStoreContract, broken, { ...reza, disabledName: 'off' })).toEqual([
      expect.stringContaining(rule),
    ]);
  });
});

describe('the remember-me store contract', () => {
  function store({
    make = (): string => randomUUID(),
    find = (tokens, token) => tokens.get(token),
    remove = (tokens, token) => tokens.delete(token),
    keep = (groups) => groups,
  } = {}) {
    const tokens = new Map();
    return {
      generateLoginToken(caller, groups) {
        const token = make();
        tokens.set(token, Result.valid({ caller, groups: keep(groups) }));
        return token;
      },
      validate: ({ token }) => find(tokens, token) ?? Result.INVALID_RESULT,
      removeLoginToken: (token) => void remove(tokens, token),
    };
  }
  const byPrefix = (tokens, token) => [...tokens].find(([key]) => key.startsWith(token))?.[1];

  it('passes a sound store', async () => expect(await brokenRules(rememberMeStoreContract, store())).toEqual([]));

  it.each([
    ['gives back the caller', store({ keep: () => [] })],
    ['makes a new, long token', store({ make: () => randomUUID().slice(0, 8) })],
    ['refuses a token that it did not make', store({ find: byPrefix })],
    ['refuses a token that was changed', store({ find: byPrefix })],
    ['ends a removed token', store({ remove: () => {} })],
    ['takes the removal of an unknown token', store({ remove: (tokens) => tokens.clear() })],
  ])('fails a store that breaks "%s"', async (rule, broken) => {
    expect(await brokenRules(rememberMeStoreContract, broken)).toContainEqual(expect.stringContaining(rule));
  });
});
