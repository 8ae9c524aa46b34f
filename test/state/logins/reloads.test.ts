import { afterEach, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { accountIdentityStore, CredentialValidationResult, LoginToContinue } from 'nestjs-jakarta-security';
import { callOf } from 'nestjs-jakarta-security/extend';
import { setTimeout as sleep } from 'node:timers/promises';
import { gate } from '../../context/shared-queue.js';
import { Step } from '../../pipeline/gate/setup.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import {
  asking,
  remembering,
  byId,
  get,
  logIn,
  type Node,
  OwnTokens,
  PLAIN_HASH,
  post,
  restarted,
  Site,
  statusOf,
  tryLogIn,
  type User,
} from './setup.js';

const site = new Site();
const { users, store } = site;
const ownTokens = new OwnTokens();
const terms = new Step('terms');
let a: Node, b: Node, own: Node, aging: Node, stepped: Node, parking: Node;

@LoginToContinue({ loginPage: '/open', useForwardToLogin: false })
class CodeMechanism {
  async validateRequest(request, _response, context) {
    const name = request.getParameter('code');
    if (!name) return context.doNothing();
    const { principal, groups, source, uniqueId } = (await b.callers.find({ name }))!;
    return callOf(context).logIn({ principal, groups, source, uniqueId });
  }
}

beforeAll(async () => {
  const guests = {
    id: 'guests',
    validate: ({ caller }) => CredentialValidationResult.valid({ caller, groups: ['guest'] }),
    priority: () => 200,
  };
  const accounts = accountIdentityStore({ accounts: users, hashAlgorithm: PLAIN_HASH });
  a = await site.startNode('express');
  b = await site.startNode('fastify');
  own = await site.startNode('express', { rememberMeIdentityStore: ownTokens });
  aging = await site.startNode('express', { identityStores: [accounts, guests], session: { revalidateSeconds: 60 } });
  parking = await site.startNode('express', { mechanisms: [CodeMechanism] });
  stepped = await site.startNode('express', { features: [terms] });
}, 60_000);

afterEach(() => {
  users.isDown = store.isDown = false;
  jest.restoreAllMocks();
});

describe('a reload', () => {
  it('is shared by parallel requests, after which a request reads one record and no account', async () => {
    const user = users.add();
    const browser = await logIn(b, user);
    await a.callers.changed(byId(user));
    users.lookups = 0;
    expect(await Promise.all(Array.from({ length: 10 }, () => statusOf(browser)))).toEqual(Array(10).fill(200));
    const reads = jest.spyOn(store, 'get');
    expect(await statusOf(browser)).toBe(200);
    expect([users.lookups, reads.mock.calls.length]).toEqual([1, 1]);
  });

  it('is shared by parallel requests with one remember-me cookie', async () => {
    const user = users.add();
    const browser = restarted(await logIn(b, user, true));
    await a.callers.changed(byId(user));
    users.lookups = 0;
    const [held, reads] = [users.hold(), jest.spyOn(store, 'get')];
    const statuses = Promise.all([1, 2, 3].map(() => statusOf(browser.clone())));
    const release = await held;
    // Until the other two have come as far as the first, and read no more.
    for (let seen = -1; seen < reads.mock.calls.length; await sleep(50)) seen = reads.mock.calls.length;
    release();
    expect([await statuses, users.lookups]).toEqual([[200, 200, 200], 1]);
  });

  it('reaches a session that a remember-me cookie was starting while changed() ran', async () => {
    const user = users.add();
    const browser = restarted(await logIn(b, user, true));
    const [find, create] = [store.find, store.create];
    const [searching, searched, storing, stored] = [gate(), gate(), gate(), gate()];
    jest
      .spyOn(store, 'find')
      .mockImplementationOnce((tag) => (searching.open(), searched.opened.then(() => find(tag))));
    jest.spyOn(store, 'create').mockImplementation(async (record) => {
      if (record.kind === 'login') await (storing.open(), stored.opened);
      return create(record);
    });
    user.groups = ['admin'];
    const changing = a.callers.changed({ name: user.name, ...byId(user) });
    await searching.opened;
    const starting = get(browser);
    await storing.opened;
    searched.open();
    await changing;
    stored.open();
    expect((await starting).json.roles).toEqual(['user']);
    expect((await get(browser)).json.roles).toEqual(['admin']);
  });

  it("keeps the session's times, scopes and data", async () => {
    const user = users.add();
    const browser = await logIn(b, user);
    const { key, revision, payload, expiresAt } = store.written.findLast(({ kind }) => kind === 'login');
    const content = JSON.parse(payload);
    const before = { ...content, caller: { ...content.caller, scopes: ['read'] }, data: { openid: { sealed: 'x' } } };
    store.memory.update(key, revision, { payload: JSON.stringify(before), expiresAt });
    user.groups = ['admin'];
    passTime(5000);
    await a.callers.changed(byId(user));
    expect((await get(browser)).json).toMatchObject({ roles: ['admin'], scopes: ['read'] });
    const after = store.memory.get(key)!;
    expect(after.expiresAt).toBe(expiresAt);
    expect(JSON.parse(after.payload)).toEqual({
      ...before,
      caller: { ...before.caller, groups: ['admin'] },
      reload: { v: 1, loaded: expect.anything() },
    });
  });

  it('ends the remember-me cookie of a disabled account for good', async () => {
    const user = users.add();
    const browser = await logIn(b, user, true);
    const copy = browser.clone();
    user.disabled = true;
    await a.callers.changed(byId(user));
    expect(await statusOf(browser)).toBe(401);
    user.disabled = false;
    expect(await statusOf(restarted(copy))).toBe(401);
  });

  it('lets a public route and a logout go on while the accounts are down', async () => {
    const user = users.add();
    const browser = await logIn(b, user);
    const copy = browser.clone();
    await a.callers.changed(byId(user));
    users.isDown = true;
    expect((await get(browser, '/open')).json).toEqual({ name: null });
    expect((await post(browser, '/auth/logout')).status).toBe(204);
    users.isDown = false;
    expect(await statusOf(copy)).toBe(401);
  });

  it("leaves a renamed user's sessions to them when the old name is given out again", async () => {
    const user = users.add();
    const { name } = user;
    const browser = await logIn(b, user);
    user.name += '-new';
    await a.callers.changed(byId(user));
    const heir = users.add({ name });
    expect(await a.registry.list({ name, ...byId(heir) })).toEqual([]);
    expect(await statusOf(browser)).toBe(200);
    expect(await a.registry.revokeAll({ name })).toBe(0);
    expect(await a.registry.list({ name: user.name })).toMatchObject([{ name: user.name }]);
    expect(await statusOf(browser)).toBe(200);
  });

  it("reaches a token of the application's store that was filed nowhere", async () => {
    const user = users.add();
    const token = ownTokens.generateLoginToken(user.name, ['user'], byId(user));
    user.groups = ['admin'];
    await own.callers.changed({ name: user.name });
    passTime(3_600_000);
    const browser = new Browser(own);
    browser.cookies.set('remember', token);
    expect((await get(browser)).json.roles).toEqual(['admin']);
    passTime(2 * 86_400_000);
    expect((await get(restarted(browser))).json.roles).toEqual(['admin']);
  });

  it('is not begun by a changed() that the session store did not take, which says so', async () => {
    const user = users.add();
    const browser = await logIn(a, user);
    store.isDown = true;
    await expect(b.callers.changed(byId(user))).rejects.toMatchObject({ code: 'SESSION_STORE_UNAVAILABLE' });
    store.isDown = false;
    expect(await statusOf(browser.clone(b))).toBe(200);
  });
});

describe('session.revalidateSeconds', () => {
  it.each([
    ['a session', asking],
    ['a remember-me cookie', remembering],
  ])('reloads %s at that age, and not before', async (_, use) => {
    const user = users.add();
    const ask = use(await logIn(aging, user, true));
    user.groups = ['admin'];
    passTime(50_000);
    expect((await ask()).json.roles).toEqual(['user']);
    passTime(10_000);
    expect((await ask()).json.roles).toEqual(['admin']);
    user.disabled = true;
    passTime(60_000);
    expect((await ask()).status).toBe(401);
  });

  it('counts from the last reload', async () => {
    const browser = await logIn(aging, users.add());
    users.lookups = 0;
    for (const seconds of [60, 50, 10]) {
      passTime(seconds * 1000);
      expect(await statusOf(browser)).toBe(200);
    }
    expect(users.lookups).toBe(2);
  });

  it('is never by default', async () => {
    const user = users.add();
    const browser = await logIn(b, user);
    user.disabled = true;
    passTime(1_700_000);
    expect(await statusOf(browser)).toBe(200);
  });

  it('leaves a caller whose store cannot be asked as they were, as changed() does', async () => {
    const browser = await logIn(aging, { name: 'visitor' }, true);
    const before = (await get(browser)).json;
    passTime(60_000);
    expect((await get(browser)).json).toEqual(before);
    await a.callers.changed({ name: 'visitor' });
    expect((await get(browser)).json).toEqual(before);
    expect((await get(restarted(browser))).json).toEqual({ ...before, remembered: true });
    expect(aging.logs.join()).toContain('A caller of "guests" was not reloaded');
  });

  it.each([-1, '60', Number.NaN])('refuses %p at boot', async (revalidateSeconds) => {
    const starting = site.startNode('express', { session: { revalidateSeconds } as never });
    await expect(starting).rejects.toThrow('session.revalidateSeconds');
  });
});

describe.each<[string, Partial<User>, number, string[] | undefined]>([
  ['new groups', { groups: ['admin'] }, 200, ['admin']],
  ['a disabled account', { disabled: true }, 401, undefined],
])('%s', (_, change, status, roles) => {
  it('hold for a login whose password was being checked', async () => {
    const user = users.add();
    const browser = new Browser(b);
    const held = users.hold();
    const login = tryLogIn(browser, user, true);
    const release = await held;
    Object.assign(user, change);
    await a.callers.changed(byId(user));
    release();
    expect((await login).status).toBe(status);
    expect((await get(browser)).json.roles).toEqual(roles);
    expect((await get(restarted(browser))).json.roles).toEqual(roles);
  });

  it('hold for a login without a session, on its way back to the page', async () => {
    const user = users.add();
    const browser = new Browser(parking);
    await browser.send('/me');
    expect((await browser.send('/open', { form: { code: user.name } })).headers.location).toBe('/me');
    Object.assign(user, change);
    await a.callers.changed(byId(user));
    expect((await browser.send('/me')).json?.roles).toEqual(roles);
  });

  it('hold for a suspended login', async () => {
    const user = users.add();
    const browser = new Browser(stepped);
    expect((await tryLogIn(browser, user)).json.code).toBe('TERMS');
    Object.assign(user, change);
    await a.callers.changed({ name: user.name });
    expect((await post(browser, '/auth/terms')).json.caller?.roles).toEqual(roles);
    expect(await statusOf(browser)).toBe(status);
  });
});
