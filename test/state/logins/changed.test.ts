import { afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import {
  accountIdentityStore,
  apiKeyAuthentication,
  ApiKeys,
  inMemoryCredentialStore,
  tokenAuthentication,
  inMemoryIdentityStore,
} from 'nestjs-jakarta-security';
import { basic } from '../../support/application.js';
import { asking, remembering, byId, get, logIn, type Node, OwnTokens, PLAIN_HASH, Site, type User } from './setup.js';

const site = new Site();
const { users, store } = site;
const ownTokens = new OwnTokens();
const told: unknown[] = [];
let a: Node, b: Node, own: Node, api: Node;

beforeAll(async () => {
  const staff = inMemoryIdentityStore({ id: 'staff', callers: [{ callerName: 'twin', password: 'other' }] });
  const accounts = accountIdentityStore({ accounts: users, hashAlgorithm: PLAIN_HASH });
  const watcher = { name: 'watcher', onCallerChange: (change) => void told.push(change) };
  a = await site.startNode('express', { identityStores: [accounts, staff], features: [watcher] });
  b = await site.startNode('fastify');
  own = await site.startNode('express', { rememberMeIdentityStore: ownTokens });
  api = await site.startNode('express', {
    mechanisms: [tokenAuthentication(), apiKeyAuthentication()],
    credentialStore: inMemoryCredentialStore(),
  });
}, 60_000);

afterEach(() => {
  users.isDown = store.isDown = false;
});

type Ask = () => ReturnType<typeof get>;
const bearing = (token: string) => () => api.request('/me', { headers: { authorization: `Bearer ${token}` } });

/** Each makes a login, and gives the way to use it and another node that can change it. */
const LOGINS: [string, (user: User) => Promise<[Ask, Node]>][] = [
  ['a session', async (user) => [asking(await logIn(b, user)), a]],
  ['a remember-me cookie', async (user) => [remembering(await logIn(b, user, true)), a]],
  ["a token of the application's store", async (user) => [remembering(await logIn(own, user, true)), own]],
  [
    'a token pair',
    async ({ name: username }) => {
      const form = { grant_type: 'password', username, password: 'secret' };
      return [bearing((await api.request('/auth/token', { form })).json.access_token), a];
    },
  ],
  ['an API key', async (user) => [bearing((await api.nest.get(ApiKeys).create(byId(user), { label: 'ci' })).key), api]],
  ['a cached password', async ({ name }) => [() => b.request('/me', { headers: basic(name, 'secret') }), a]],
];

const NAMINGS: [string, (user: User) => any][] = [
  ['name', ({ name }) => ({ name })],
  ['name and source', ({ name }) => ({ name, source: 'accounts' })],
  ['a numeric id', ({ uniqueId }) => ({ uniqueId: Number(uniqueId), source: 'accounts' })],
];

describe.each(LOGINS)('%s', (kind, begin) => {
  it.each(NAMINGS)('gets new groups and principal after changed() by %s, and not before', async (_, who) => {
    const [user, other] = [users.add(), users.add()];
    const [[ask, node], [askOther]] = [await begin(user), await begin(other)];
    await Promise.all([ask(), askOther()]);
    user.groups = other.groups = ['admin'];
    user.principal = { name: user.name, plan: 'gold' } as never;
    expect((await ask()).json.roles).toEqual(['user']);
    await node.callers.changed(who(user));
    for (const reply of [await ask(), await ask()])
      expect(reply.json).toMatchObject({ roles: ['admin'], principal: { plan: 'gold' }, uniqueId: user.uniqueId });
    expect((await askOther()).json.roles).toEqual(['user']);
  });

  it.each<[string, (user: User) => unknown]>([
    ['disabled', (user) => (user.disabled = true)],
    ['deleted', (user) => users.rows.delete(user)],
    ['replaced by a namesake', (user) => Object.assign(user, { uniqueId: 'new', passwordHash: '=other' })],
  ])('ends when the account is %s', async (_, change) => {
    const user = users.add();
    const [ask, node] = await begin(user);
    expect((await ask()).status).toBe(200);
    change(user);
    await node.callers.changed({ name: user.name });
    expect((await ask()).status).toBe(401);
  });

  it('gets 503 while the accounts are down, and is reloaded afterwards', async () => {
    const user = users.add();
    const [ask, node] = await begin(user);
    await ask();
    user.groups = ['admin'];
    users.isDown = true;
    await node.callers.changed(byId(user));
    expect((await ask()).status).toBe(503);
    users.isDown = false;
    expect((await ask()).json.roles).toEqual(['admin']);
  });

  if (kind === 'a cached password') return;

  it.each(NAMINGS)('follows a new name, given by %s, by which revokeAll then ends all but a key', async (_, who) => {
    const user = users.add();
    const [ask, node] = await begin(user);
    const { authenticatedAt, mechanism } = (await ask()).json;
    user.name += '-new';
    await node.callers.changed(who(user));
    expect((await ask()).json).toMatchObject({ name: user.name, authenticatedAt, mechanism });
    await node.registry.revokeAll({ name: user.name });
    expect((await ask()).status).toBe(kind === 'an API key' ? 200 : 401);
  });

  it('ends with forget(), though the account is still there', async () => {
    const user = users.add();
    const [ask, node] = await begin(user);
    expect((await ask()).status).toBe(200);
    await node.callers.forget(byId(user));
    expect((await ask()).status).toBe(401);
  });
});

describe('Callers', () => {
  it.each(NAMINGS)('finds a user by %s, but not a disabled one', async (_, who) => {
    const user = users.add({ passwordHash: undefined });
    const { name, uniqueId } = user;
    const caller = { name, uniqueId, source: 'accounts', roles: ['user'], mechanism: 'lookup', authenticatedAt: 0 };
    expect(await a.callers.find(who(user))).toMatchObject(caller);
    user.disabled = true;
    expect(await a.callers.find(who(user))).toBeUndefined();
  });

  it('finds nobody through an outage, and asks for the source of a name that two stores know', async () => {
    users.add({ name: 'twin' });
    await expect(a.callers.find({ name: 'twin' })).rejects.toMatchObject({ code: 'AMBIGUOUS_CALLER' });
    expect(await a.callers.find({ name: 'twin', source: 'staff' })).toMatchObject({ source: 'staff' });
    users.isDown = true;
    await expect(a.callers.find({ name: 'twin' })).rejects.toMatchObject({ status: 503 });
  });

  it('tells the features, with the id of a name', async () => {
    const user = users.add();
    told.length = 0;
    await a.callers.changed({ name: user.name });
    await a.callers.forget(byId(user));
    expect(told).toEqual([
      { who: [{ name: user.name }, byId(user)], isForgotten: false },
      { who: [byId(user)], isForgotten: true },
    ]);
  });

  describe.each(['find', 'changed', 'forget'])('%s', (method) => {
    it.each([
      [undefined],
      [null],
      ['ada'],
      [7],
      [{}],
      [{ name: ['ada'] }],
      [{ name: 'ada', source: 1 }],
      [{ uniqueId: '', source: 'accounts' }],
    ])('refuses %j', (who) =>
      expect(a.callers[method](who)).rejects.toThrow(`Callers.${method} takes a Caller, or an object`),
    );

    it('asks for the source of an id', () =>
      expect(a.callers[method]({ uniqueId: 1 })).rejects.toThrow(`Callers.${method}: uniqueId needs source`));
  });
});
