import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { securityEntities } from 'nestjs-jakarta-security/typeorm';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describeDatabase } from '../../support/databases.js';
import type { Reply } from '../../support/http-client.js';
import { startNode, type TestNode } from '../../support/nodes.js';
import { describeRedis } from '../../support/redis.js';
import { byId, get, logIn, restarted, type User, Users } from './setup.js';

const users = new Users();
const table = createServer((request, response) => {
  const [, method, key] = request.url!.split('/');
  void users[method!](key).then((user) => response.end(JSON.stringify(user ?? null)));
});
beforeAll(() => once(table.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => table.close().closeAllConnections());

function holdsOnEveryNode(prepare: () => object | Promise<object>) {
  let a: TestNode, b: TestNode;

  beforeAll(async () => {
    const settings = { ...(await prepare()), users: `http://127.0.0.1:${(table.address() as AddressInfo).port}` };
    const start = (platform: string) =>
      startNode(new URL('./node-application.js', import.meta.url), { ...settings, platform });
    [a, b] = await Promise.all([start('express'), start('fastify')]);
  }, 120_000);
  afterAll(() => Promise.all([a?.stop(), b?.stop()]));

  /** The node that makes the changes is never the one that is reloading. */
  async function call(method: string, who: object) {
    expect((await a.request(`/desk/${method}`, { body: who })).status).toBe(201);
  }

  async function byCookie(user: User, isRemembered: boolean) {
    const browser = await logIn(a, user, isRemembered);
    if (isRemembered) restarted(browser);
    return (node: TestNode) => get(Object.assign(browser, { app: node }));
  }

  async function byToken({ name: username }: User) {
    const { json } = await a.request('/auth/token', { form: { grant_type: 'password', username, password: 'secret' } });
    return (node: TestNode) => node.request('/me', { headers: { authorization: `Bearer ${json.access_token}` } });
  }

  describe.each<[string, (user: User) => Promise<(node: TestNode) => Promise<Reply>>]>([
    ['a session', (user) => byCookie(user, false)],
    ['a remember-me cookie', (user) => byCookie(user, true)],
    ['a token pair', byToken],
  ])('a reload of %s that has read the account', (_, begin) => {
    type Meanwhile = (user: User) => Promise<unknown>;
    const changed = (change: Partial<User>) => (user: User) => call('changed', byId(Object.assign(user, change)));

    it.each<[string, Meanwhile, string[] | undefined]>([
      ['counts if nothing comes between', () => Promise.resolve(), ['admin']],
      ['does not undo new groups', changed({ groups: ['guest'] }), ['guest']],
      ['does not undo a disabled account', changed({ disabled: true }), undefined],
      ['does not undo a revokeAll', (user) => call('revokeAll', byId(user)), undefined],
      ['does not undo a revokeAll of the new name', ({ name }) => call('revokeAll', { name }), undefined],
    ])('%s', async (title, meanwhile, roles) => {
      const user = users.add();
      const ask = await begin(user);
      if (title.endsWith('new name')) user.name += '-new';
      await changed({ groups: ['admin'] })(user);
      const held = users.hold();
      const reloading = ask(b);
      const release = await held;
      await meanwhile(user);
      release();
      expect([200, 401]).toContain((await reloading).status);
      for (const node of [a, b]) {
        const { status, json } = await ask(node);
        expect([status, json.roles]).toEqual([roles ? 200 : 401, roles]);
      }
    });
  });

  it("does not write a slow reload over another node's newer one", async () => {
    const user = users.add();
    const ask = await byCookie(user, false);
    await call('changed', byId(user));
    const held = users.hold();
    const slow = ask(b);
    const release = await held;
    await call('changed', byId(Object.assign(user, { groups: ['guest'] })));
    expect((await ask(a)).json.roles).toEqual(['guest']);
    release();
    expect([(await slow).json.roles, (await ask(a)).json.roles]).toEqual([['guest'], ['guest']]);
  });

  it('refuses none of many parallel requests during a change of name', async () => {
    const user = users.add();
    const ask = await byCookie(user, false);
    await call('changed', byId(Object.assign(user, { name: `${user.name}-new` })));
    users.lookups = 0;
    const replies = await Promise.all(Array.from({ length: 20 }, (_, index) => ask(index % 2 ? a : b)));
    expect(replies.map(({ json }) => json.name)).toEqual(Array(20).fill(user.name));
    expect(users.lookups).toBeLessThanOrEqual(2);
  });
}

describeRedis('changes on two processes', ({ url, keyPrefix }) =>
  holdsOnEveryNode(() => ({ redis: { url, keyPrefix } })),
);

describeDatabase('postgres', 'changes on two processes', (database) => {
  holdsOnEveryNode(async () => {
    await database.connect({ entities: securityEntities, synchronize: true });
    return { database: database.options };
  });
});
