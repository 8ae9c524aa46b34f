import { beforeAll, describe, expect, it } from '@jest/globals';
import { basicAuthentication, tokenAuthentication, jsonAuthentication } from 'nestjs-jakarta-security';
import { basic } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { byId, logIn, type Node, OwnTokens, post, restarted, Site, statusOf, type User } from './setup.js';

const site = new Site();
const { users } = site;
const nodes: Record<string, Node> = {};

beforeAll(async () => {
  const rememberMe = { cookieName: 'remember', cookieSecureOnly: false };
  nodes.builtIn = await site.startNode('express');
  nodes.own = await site.startNode('fastify', { rememberMeIdentityStore: new OwnTokens() });
  nodes.sessionless = await site.startNode('express', { mechanisms: [basicAuthentication({ rememberMe })] });
  nodes.tokens = await site.startNode('express', { mechanisms: [jsonAuthentication(), tokenAuthentication()] });
}, 60_000);

describe('revokeAll with keepCurrent', () => {
  describe.each(['builtIn', 'own'])('and the %s remember-me store', (kind) => {
    it.each<[string, (user: User) => object | undefined]>([
      ['the caller', () => undefined],
      ['a name', ({ name }) => ({ name })],
      ['an id', byId],
    ])("for %s ends all but this browser's session and cookie", async (_, who) => {
      const user = users.add();
      const [here, there] = [await logIn(nodes[kind]!, user, true), await logIn(nodes[kind]!, user, true)];
      expect((await post(here, '/others', { who: who(user) })).json).toEqual({ count: 1 });
      expect([await statusOf(here), await statusOf(there)]).toEqual([200, 401]);
      expect([await statusOf(restarted(here)), await statusOf(restarted(there))]).toEqual([200, 401]);
      await nodes[kind]!.registry.revokeAll(byId(user));
      expect(await statusOf(here)).toBe(401);
    });

    it('keeps the login that a remember-me cookie has just started', async () => {
      const user = users.add();
      const here = restarted(await logIn(nodes[kind]!, user, true));
      expect((await post(here, '/others')).json).toEqual({ count: 1 });
      expect([await statusOf(here), await statusOf(restarted(here))]).toEqual([200, 200]);
    });
  });

  it('keeps the cookie of a login that has no session, also one that is only now set', async () => {
    const headers = basic(users.add().name, 'secret');
    const [here, there] = [new Browser(nodes.sessionless!), new Browser(nodes.sessionless!)];
    await there.send('/me', { headers });
    expect(await statusOf(there)).toBe(200);
    await here.send('/others', { body: {}, headers });
    await post(here, '/others');
    expect([await statusOf(here), await statusOf(there)]).toEqual([200, 401]);
  });

  it('keeps the token pair that asks, and ends the other pairs and the sessions', async () => {
    const node = nodes.tokens!;
    const user = users.add();
    const form = { grant_type: 'password', username: user.name, password: 'secret' };
    const bearer = async () => ({
      authorization: `Bearer ${(await node.request('/auth/token', { form })).json.access_token}`,
    });
    const [here, there, browser] = [await bearer(), await bearer(), await logIn(node, user)];
    const status = async (headers) => (await node.request('/me', { headers })).status;
    expect((await node.request('/others', { body: {}, headers: here })).json).toEqual({ count: 2 });
    expect([await status(here), await status(there), await statusOf(browser)]).toEqual([200, 401, 401]);
  });

  it("keeps nothing of another user's, nor outside a request", async () => {
    const node = nodes.builtIn!;
    const [user, admin] = [users.add(), users.add()];
    const [browser, desk] = [await logIn(node, user), await logIn(node, admin)];
    await post(desk, '/others', { who: byId(user) });
    expect([await statusOf(browser), await statusOf(desk)]).toEqual([401, 200]);
    expect(await node.registry.revokeAll(byId(admin), { keepCurrent: true })).toBe(1);
  });

  it.each([[true], [null], [{ keepCurent: true }], [{ keepCurrent: 'yes' }]])('refuses the options %j', (options) =>
    expect(nodes.builtIn!.registry.revokeAll({ name: 'ada' }, options as never)).rejects.toThrow(
      '{ keepCurrent: true }',
    ),
  );
});
