import { beforeAll, describe, expect, it, jest } from '@jest/globals';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser } from '../../support/browser.js';

import { byId, get, logIn, type Node, post, restarted, Site, statusOf, type User } from './setup.js';

const site = new Site();
const { users, store } = site;
let node: Node;

beforeAll(async () => {
  node = await site.startNode('express');
}, 30_000);

/** The release filed a login under its name, with the source and without. */
async function withoutIdTag(user: User) {
  const from = store.written.length;
  const browser = await logIn(node, user, true);
  for (const record of store.written.slice(from)) {
    store.memory.delete(record.key);
    store.memory.create({ ...record, tags: record.tags.slice(0, 2) });
  }
  return browser;
}

async function withoutId(user: User) {
  users.givesIds = false;
  return logIn(node, user, true).finally(() => (users.givesIds = true));
}

describe.each([
  ['with its id inside', withoutIdTag],
  ['from before its store gave ids', withoutId],
])('a login that is filed under its name alone, %s,', (_, logInEarlier) => {
  async function begin(user: User) {
    const browser = await logInEarlier(user);
    // The clock decides whether a call by id came after such a login.
    await sleep(2);
    return browser;
  }

  describe.each<[string, (browser: Browser) => Browser]>([
    ['as a session', (browser) => (browser.cookies.delete('remember'), browser)],
    ['as a remember-me cookie', restarted],
  ])('%s', (_kind, only) => {
    it('stays as it is until changed() by id, and then has its id', async () => {
      const user = users.add();
      const browser = await begin(user);
      user.groups = ['admin'];
      expect((await get(only(browser))).json.roles).toEqual(['user']);
      await node.callers.changed(byId(user));
      expect((await get(only(browser))).json).toMatchObject({ roles: ['admin'], uniqueId: user.uniqueId });
      expect(await node.registry.list(byId(user))).not.toEqual([]);
      await node.registry.revokeAll(byId(user));
      expect(await statusOf(only(browser))).toBe(401);
    });

    it.each<[string, (user: User) => Promise<unknown>]>([
      ['revokeAll', (user) => node.registry.revokeAll(byId(user))],
      ['forget, once the account is deleted', (user) => (users.rows.delete(user), node.callers.forget(byId(user)))],
      ['changed, once the account is disabled', (user) => ((user.disabled = true), node.callers.changed(byId(user)))],
      [
        'revokeAll, though a reload is due',
        (user) => node.registry.revokeAll(byId(user)).then(() => node.callers.changed({ name: user.name })),
      ],
    ])("is ended by its id with %s, and another user's is not", async (_title, end) => {
      const user = users.add();
      const [browser, other] = [await begin(user), await begin(users.add())];
      await end(user);
      expect([await statusOf(only(browser)), await statusOf(only(other))]).toEqual([401, 200]);
    });
  });

  it('costs a second read until its first reload, which a new login never does', async () => {
    const user = users.add();
    const [earlier, fresh] = [await begin(user), await logIn(node, user)];
    async function readsOf(browser: Browser) {
      const reads = jest.spyOn(store, 'get');
      expect(await statusOf(browser)).toBe(200);
      const { length } = reads.mock.calls;
      reads.mockRestore();
      return length;
    }
    expect([await readsOf(earlier), await readsOf(fresh)]).toEqual([2, 1]);
    await node.callers.changed(byId(user));
    await readsOf(earlier);
    expect(await readsOf(earlier)).toBe(1);
  });

  it('is spared by its own revokeAll with keepCurrent', async () => {
    const user = users.add();
    const [here, there] = [await begin(user), await begin(user)];
    await post(here, '/others', { who: byId(user) });
    expect([await statusOf(here), await statusOf(restarted(here)), await statusOf(there)]).toEqual([200, 200, 401]);
  });
});
