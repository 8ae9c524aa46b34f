import { beforeAll, describe, expect, it } from '@jest/globals';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { fixture } from '../../support/fixtures.js';
import { byId, get, type Node, OwnTokens, Site, statusOf } from '../logins/setup.js';

const stored = fixture('reload-v1.json');

describe('what a change of a user stores, version 1', () => {
  const site = new Site();
  const { users, store } = site;
  const user = users.add({ name: 'ada', groups: ['admin'] });
  const ownTokens = new OwnTokens();
  const nodes: Record<string, Node> = {};

  beforeAll(async () => {
    ownTokens.generateLoginToken('ada', ['user'], byId(user));
    nodes.builtIn = await site.startNode('express');
    nodes.own = await site.startNode('express', { rememberMeIdentityStore: ownTokens });
  }, 30_000);

  function restore({ records }) {
    store.memory.close();
    passTime(records[0].touchedAt + 1000 - Date.now());
    for (const record of records) store.memory.create(record);
  }

  function browserWith(cookies: Record<string, string>, node = nodes.builtIn!) {
    const browser = new Browser(node);
    for (const [name, value] of Object.entries(cookies)) browser.cookies.set(name, value);
    return browser;
  }

  it.each([
    ['changedSession', 'builtIn'],
    ['changedSeries', 'builtIn'],
    ['changedLedgerEntry', 'own'],
  ])('has the caller of a %s reloaded', async (name, node) => {
    restore(stored[name]);
    expect((await get(browserWith(stored[name].cookies, nodes[node]))).json.roles).toEqual(['admin']);
  });

  it.each([
    ['cappedSession', 'builtIn'],
    ['cappedSeries', 'builtIn'],
    ['cappedLedgerEntry', 'own'],
  ])('adds no group to the caller of a %s', async (name, node) => {
    restore(stored[name]);
    expect((await get(browserWith(stored[name].cookies, nodes[node]))).json.roles).toEqual([]);
  });

  it('gives a reloaded session as it is, and finds it by its new name', async () => {
    restore(stored.renamedSession);
    expect((await get(browserWith(stored.renamedSession.cookies))).json).toMatchObject({
      name: 'adele',
      roles: ['user'],
    });
    expect(await nodes.builtIn!.registry.list({ name: 'adele' })).toHaveLength(1);
  });

  it('ends a session without an id by the marks, unless they spare it', async () => {
    restore(stored.marks);
    const { spared, other } = stored.marks.cookies;
    expect([await statusOf(browserWith({ sid: spared })), await statusOf(browserWith({ sid: other }))]).toEqual([
      200, 401,
    ]);
  });
});
