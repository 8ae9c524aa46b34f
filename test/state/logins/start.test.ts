import { beforeAll, describe, expect, it } from '@jest/globals';
import {
  accountIdentityStore,
  apiKeyAuthentication,
  basicAuthentication,
  inMemoryCredentialStore,
  jsonAuthentication,
  inMemoryIdentityStore,
  Logins,
  SecurityEvents,
} from 'nestjs-jakarta-security';
import { PROCEED, Step } from '../../pipeline/gate/setup.js';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { byId, get, logIn, type Node, PLAIN_HASH, post, restarted, Site, statusOf } from './setup.js';

describe.each(platforms)('Logins.start on %s', (platform) => {
  const site = new Site();
  const { users } = site;
  const terms = new Step('terms');
  const events: unknown[] = [];
  let node: Node;

  beforeAll(async () => {
    const staff = inMemoryIdentityStore({ id: 'staff', callers: [{ callerName: 'twin', password: 'other' }] });
    const identityStores = [accountIdentityStore({ accounts: users, hashAlgorithm: PLAIN_HASH }), staff];
    terms.decide = ({ caller: { groups } }) => {
      if (groups.includes('banned')) return { action: 'refuse', reason: 'banned' };
      return groups.includes('new') ? terms.suspension : PROCEED;
    };
    node = await site.startNode(platform, {
      identityStores,
      features: [terms],
      mechanisms: [
        apiKeyAuthentication(),
        jsonAuthentication({ rememberMe: { cookieName: 'remember', cookieSecureOnly: false } }),
      ],
      credentialStore: inMemoryCredentialStore(),
    });
    node.nest.get(SecurityEvents).events$.subscribe((event) => events.push(event));
    users.add({ name: 'twin' });
  }, 30_000);

  it.each([({ name }) => ({ name }), byId])('logs in a user who has no password, and reports it', async (who) => {
    const user = users.add({ passwordHash: undefined });
    const browser = new Browser(node);
    const { json } = await post(browser, '/start', who(user));
    expect(json).toMatchObject({ name: user.name, ...byId(user), roles: ['user'], mechanism: 'json' });
    expect((await get(browser)).json).toEqual(json);
    expect(events.at(-1)).toMatchObject({ type: 'login', name: user.name, mechanism: 'json' });
  });

  it("takes the groups from the store, and ends the browser's earlier login with its cookie", async () => {
    const browser = await logIn(node, users.add(), true);
    const earlier = browser.clone();
    const { name } = users.add();
    await post(browser, '/start', { name, groups: ['admin'], roles: ['admin'] });
    expect((await get(browser)).json).toMatchObject({ name, roles: ['user'] });
    expect([await statusOf(earlier.clone()), await statusOf(restarted(earlier))]).toEqual([401, 401]);
  });

  it.each([
    ['a script', { accept: 'application/json', 'sec-fetch-dest': 'empty' }],
    ['a navigation', {}],
  ])("throws a step's 401 for %s, and the login resumes later", async (_, headers) => {
    const user = users.add({ groups: ['new'] });
    const browser = new Browser(node);
    const reply = await browser.send('/start', { body: byId(user), headers });
    expect([reply.status, reply.headers.location, reply.json.code]).toEqual([401, undefined, 'TERMS']);
    expect(await statusOf(browser)).toBe(401);
    await post(browser, '/auth/terms');
    expect((await get(browser)).json.name).toBe(user.name);
  });

  it.each<[string, () => object, number, string | undefined]>([
    ['an unknown user', () => ({ name: 'nobody' }), 401, 'INVALID_CREDENTIALS'],
    ['a disabled user', () => byId(users.add({ disabled: true })), 401, 'INVALID_CREDENTIALS'],
    ['a user whom a step refuses', () => byId(users.add({ groups: ['banned'] })), 403, 'NOT_ALLOWED'],
    ["an API key's caller", () => ({ ...byId(users.add()), mechanism: 'apiKey' }), 403, 'NOT_ALLOWED'],
    ['a name that two stores know', () => ({ name: 'twin' }), 500, undefined],
    ['a source that no store has', () => ({ name: 'twin', source: 'acounts' }), 500, undefined],
  ])('refuses %s', async (_, who, status, code) => {
    const browser = new Browser(node);
    const reply = await post(browser, '/start', who());
    expect([reply.status, reply.json.code, browser.cookies.size]).toEqual([status, code, 0]);
  });

  it('logs the fix for a name that two stores know, which is its source', async () => {
    await post(new Browser(node), '/start', { name: 'twin' });
    expect(node.logs.join()).toContain('Logins.start: several identity stores know this caller');
    expect((await post(new Browser(node), '/start', { name: 'twin', source: 'staff' })).json.source).toBe('staff');
  });

  it('refuses a post from another site', async () => {
    const headers = { 'sec-fetch-site': 'cross-site' };
    expect((await new Browser(node).send('/start', { body: byId(users.add()), headers })).status).toBe(403);
  });

  it('does not outlast a revocation during its lookup', async () => {
    const user = users.add();
    const browser = new Browser(node);
    const held = users.hold();
    const starting = post(browser, '/start', byId(user));
    const release = await held;
    await node.registry.revokeAll(byId(user));
    release();
    expect([(await starting).status, await statusOf(browser)]).toEqual([401, 401]);
  });

  it('needs a request', () =>
    expect(node.nest.get(Logins).start({ name: 'twin' })).rejects.toMatchObject({ code: 'NO_REQUEST' }));

  it('needs a mechanism that keeps a session', async () => {
    const app = await site.startNode(platform, { mechanisms: [basicAuthentication()] });
    expect((await post(new Browser(app), '/start', byId(users.add()))).status).toBe(500);
    expect(app.logs.join()).toContain('Logins.start needs a mechanism that keeps a session');
  });
});
