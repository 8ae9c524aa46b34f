import { beforeAll, describe, expect, it } from '@jest/globals';
import {
  CredentialValidationResult as Result,
  IdentityStoreError,
  inMemoryIdentityStore,
} from 'nestjs-jakarta-security';
import { type Finding, startFinding } from '../support/found-callers.js';

const memory = (id: string, callers, more = {}) => inMemoryIdentityStore({ id, callers, ...more });
const ann = { callerName: 'ann', password: 'secret1', groups: ['staff'], uniqueId: 0, principal: { plan: 'pro' } };
const found = { name: 'ann', plan: 'pro', groups: ['extra', 'staff'], uniqueId: '0' };
const refuses = () => Result.INVALID_RESULT;

describe('SecurityServices.findCaller', () => {
  let app: Finding;
  let answer: (name: string) => unknown;
  beforeAll(async () => {
    const extra = [{ callerName: 'ann', groups: ['extra'] }, { callerName: 'only groups' }];
    app = await startFinding([
      memory('main', [ann, { callerName: 'twin' }]),
      memory('other', [{ callerName: 'twin', groups: ['unused'] }], { useFor: ['VALIDATE'] }),
      memory('groups', extra, { useFor: ['PROVIDE_GROUPS'], forSources: ['main'] }),
      { id: 'old', validate: refuses },
      { id: 'own', validate: refuses, findCaller: (name) => (name === 'own' ? answer(name) : null) },
    ]);
  });

  it('gives what a login gives', async () => {
    expect([await app.login('ann'), await app.find('ann')]).toEqual([found, found]);
    expect(await app.services.findCaller({ name: 'ann' })).toMatchObject({ login: { source: 'main' } });
  });

  it.each<[object, unknown]>([
    [{ uniqueId: 0, source: 'main' }, found],
    [{ name: 'ann', uniqueId: '', source: 'main' }, found],
    [{ name: 'ann', source: 'other' }, 'gone'],
    [{ name: 'nobody' }, 'gone'],
    [{ name: 'only groups' }, 'gone'],
    [{ name: 'twin' }, 'ambiguous'],
    [
      { name: 'twin', source: 'other' },
      { name: 'twin', groups: [] },
    ],
    [{ name: 'twin', source: 'other', uniqueId: '3' }, 'gone'],
    [{ name: 'ann', source: 'https://id.example' }, 'unknown'],
    [{ name: 'ann', source: 'groups' }, 'unknown'],
  ])('answers %j with %j', async (who, outcome) => {
    expect(await app.find(who)).toEqual(outcome);
  });

  it.each([
    [{ name: 'ann', source: 'old' }, '"old" cannot find a caller without a password'],
    [{ uniqueId: 1, source: 'other' }, '"other" cannot find a caller by id'],
  ])('says why it cannot ask about %j', async (who, line) => {
    expect([await app.find(who), app.logged(line).length]).toEqual(['unknown', 1]);
  });

  it.each([undefined, {}, { uniqueId: 1 }, { name: { $ne: '' } }, { uniqueId: {}, source: 'main' }])(
    'refuses %j',
    (who) => expect(app.find(who)).rejects.toThrow(TypeError),
  );

  it('compares the id of a store that finds by name, as a string, and its source', async () => {
    const who = { name: 'own', source: 'own', uniqueId: '7' };
    const ask = (facts) => ((answer = (caller) => Result.valid({ caller, ...facts })), app.find(who));
    expect(await ask({ callerUniqueId: 7 })).toMatchObject({ uniqueId: '7' });
    expect(await ask({ callerUniqueId: 8 })).toBe('gone');
    expect(await ask({ callerUniqueId: 7, identityStoreId: 'main' })).toBe('gone');
    expect(app.logged('"own" found a caller without')).toHaveLength(0);
    expect([await ask({}), app.logged('"own" found a caller without').length]).toEqual(['gone', 1]);
  });

  it.each([
    ['an outage', () => Promise.reject(new Error('down'))],
    ['an answer that is no result', () => ({ status: 'VALID' })],
  ])('throws for %s', async (_title, fault) => {
    answer = fault;
    await expect(app.find('own')).rejects.toThrow(IdentityStoreError);
  });
});

it('does not take the same id in another store of one source for the caller', async () => {
  const { find } = await startFinding([memory('same', [ann]), memory('same', [{ callerName: 'bo', uniqueId: 0 }])]);
  const who = { uniqueId: 0, source: 'same' };
  const answers = [await find({ ...who, name: 'bo' }), await find({ ...who, name: 'deleted' }), await find(who)];
  expect(answers).toMatchObject([{ name: 'bo' }, 'gone', 'ambiguous']);
});

describe('a caller whose id may not be from the store that is asked', () => {
  const root = () => Result.valid({ caller: 'root', callerUniqueId: '1', groups: ['admin'] });
  const finds = { validate: refuses, findCallerById: root };

  it.each<[string, object[], string, string]>([
    ['the only store of its source', [{ ...finds, id: 'own' }], 'own', 'root'],
    [
      'beside a store that cannot be asked',
      [
        { ...finds, id: 'own' },
        { id: 'own', validate: refuses },
      ],
      'own',
      'gone',
    ],
    ["a store without an id, whose source is also that of Passport's callers", [finds], 'application', 'gone'],
  ])('asks %s', async (_title, stores, source, outcome) => {
    const { find } = await startFinding(stores);
    const other = await find({ name: 'ann', uniqueId: '1', source });
    expect(other.name ?? other).toBe(outcome);
    expect(await find({ name: 'root', uniqueId: '1', source })).toMatchObject({ name: 'root' });
  });
});

it('takes no field of a store for its findCaller()', async () => {
  const { find } = await startFinding([{ id: 'own', validate: refuses, findCaller: 'select * from users' }]);
  expect(await find({ name: 'ann', source: 'own' })).toBe('unknown');
});

it("leaves the last word to the application's handler", async () => {
  const identityStoreHandler: any = { validate: refuses };
  const { find, logged } = await startFinding([memory('main', [ann])], { identityStoreHandler });
  expect([await find('ann'), await find('bo'), logged('completeCaller').length]).toEqual(['unknown', 'gone', 1]);
  identityStoreHandler.completeCaller = ({ callerPrincipal }) =>
    Result.valid({ caller: callerPrincipal, groups: ['few'] });
  expect(await find('ann')).toEqual({ ...found, groups: ['few'] });
  identityStoreHandler.completeCaller = refuses;
  expect(await find('ann')).toBe('gone');
});

it.each([
  [[ann, { callerName: 'bo', uniqueId: '0' }], 'must give each uniqueId to one caller'],
  [[{ ...ann, uniqueId: '' }], 'callers[0].uniqueId'],
  [[{ ...ann, principal: 'ann' }], 'callers[0].principal must be an object'],
])('stops the boot for the callers %j', (callers, message) =>
  expect(startFinding([memory('main', callers)])).rejects.toThrow(message),
);
