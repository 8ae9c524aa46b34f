import { beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { Callers, jsonAuthentication, tokenAuthentication } from 'nestjs-jakarta-security';
import { WatchedStore } from '../../state/sessions/setup.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { bearer, changed, INVALID_GRANT, startApi, type TokenSite } from './setup.js';

const [SECOND, MINUTE, DAY] = [1000, 60_000, 86_400_000];
const UNAVAILABLE = { status: 503, json: { error: 'temporarily_unavailable' } };

describe('a token pair', () => {
  const store = new WatchedStore();
  let api: TokenSite;
  beforeAll(async () => {
    const mechanisms = [jsonAuthentication(), tokenAuthentication()];
    api = await startApi('express', { mechanisms, session: { store, maxPerCaller: 3 }, logging: { events: true } });
  });
  beforeEach(() => {
    store.before = undefined;
    api.accounts.isDown = false;
  });
  const next = async (pair) => (await api.refresh(pair)).json;

  it('costs a request one read', async () => {
    const pair = await next(await api.logIn('ada'));
    store.calls = [];
    expect(await api.statusOf(pair)).toBe(200);
    expect(store.calls).toEqual(['get']);
  });

  it('gives the last token the same successor within the grace, and then ends', async () => {
    const first = await api.logIn('bob');
    const second = await next(first);
    passTime(20 * SECOND);
    const again = await next(first);
    expect(again).toEqual({ ...second, expires_in: expect.any(Number) });
    expect(again.expires_in).toBeLessThanOrEqual(880);
    expect([await api.statusOf(first), await api.statusOf(second)]).toEqual([200, 200]);
    passTime(11 * SECOND);
    expect(await api.refresh(first)).toMatchObject(INVALID_GRANT);
    expect([await api.statusOf(first), await api.statusOf(second)]).toEqual([401, 401]);
    expect(await api.refresh(second)).toMatchObject(INVALID_GRANT);
    expect(api.eventsOf('bob')).toEqual(['login', 'refresh', 'tokenTheft', 'sessionEnd']);
  });

  it('has one successor if a refresh is overtaken just before it writes', async () => {
    const first = await api.logIn('bea');
    let overtaking;
    store.update = async (...call) => {
      if (call[2].payload.includes('successor')) {
        Reflect.deleteProperty(store, 'update');
        overtaking = await next(first);
      }
      return WatchedStore.prototype.update.apply(store, call);
    };
    expect(await next(first)).toEqual({ ...overtaking, expires_in: expect.any(Number) });
    expect((await api.refresh(overtaking)).status).toBe(200);
  });

  it('has no grace with graceSeconds: 0', async () => {
    const own = new WatchedStore();
    const mechanisms = [tokenAuthentication({ graceSeconds: 0 })];
    const strict = await startApi('express', { mechanisms, session: { store: own } });
    const pair = await strict.logIn('ada');
    const second = (await strict.refresh(pair)).json;
    expect(await strict.statusOf(second)).toBe(200);
    expect(JSON.stringify([...own.records.values()])).not.toContain('successor');
    expect(await strict.refresh(pair)).toMatchObject(INVALID_GRANT);
    expect(await strict.statusOf(second)).toBe(401);
  });

  it("outlasts the session's timeouts, and ends after 30 days however it is refreshed", async () => {
    const first = await api.logIn('cy');
    passTime(14 * MINUTE);
    expect(await api.statusOf(first)).toBe(200);
    passTime(MINUTE);
    expect(await api.statusOf(first)).toBe(401);
    passTime(30 * DAY - 20 * MINUTE);
    const last = await next(first);
    expect([await api.statusOf(last), last.expires_in <= 300]).toEqual([200, true]);
    passTime(5 * MINUTE);
    expect(await api.statusOf(last)).toBe(401);
    expect(await api.refresh(last)).toMatchObject(INVALID_GRANT);
  });

  it('reloads the account at a refresh, and after Callers.changed', async () => {
    const first = await api.logIn('di');
    api.accounts.changes.set('di', { groups: ['admin'] });
    expect((await api.me(first.access_token)).json.roles).toEqual(['staff']);
    const second = await next(first);
    expect((await api.me(second.access_token)).json.roles).toEqual(['admin']);
    api.accounts.changes.set('di', { groups: [] });
    await api.nest.get(Callers).changed({ name: 'di' });
    expect((await api.me(second.access_token)).json.roles).toEqual([]);
  });

  it.each([
    ['disabled', { disabled: true }],
    ['replaced by another of its name', { uniqueId: 'new' }],
  ])('ends at a refresh if its account was %s', async (name, change) => {
    const pair = await api.logIn(name);
    api.accounts.changes.set(name, change);
    expect(await api.refresh(pair)).toMatchObject(INVALID_GRANT);
    expect(await api.statusOf(pair)).toBe(401);
  });

  it('is listed, capped and revoked with the sessions', async () => {
    const browser = new Browser(api);
    const oldest = await api.logIn('ed');
    passTime(SECOND);
    await browser.send('/auth/login', { body: { username: 'ed', password: 'secret' } });
    passTime(SECOND);
    const other = await api.logIn('ed');
    passTime(SECOND);
    const own = await api.logIn('ed');
    const headers = bearer(own.access_token);
    const { json: logins } = await api.request('/logins', { headers });
    expect(logins.map(({ mechanism, current }) => `${mechanism} ${current}`)).toEqual([
      'json false',
      'token false',
      'token true',
    ]);
    expect([await api.statusOf(oldest), await api.statusOf(other)]).toEqual([401, 200]);
    await api.registry.revoke({ name: 'ed' }, logins[1].id);
    expect(await api.statusOf(other)).toBe(401);
    const late = await api.logIn('ed');
    await api.request('/logout-others', { method: 'POST', headers });
    expect([await api.statusOf(own), await api.statusOf(late), (await browser.send('/me')).status]).toEqual([
      200, 401, 401,
    ]);
    const renewed = await next(own);
    expect(await api.statusOf(renewed)).toBe(200);
    await api.registry.revokeAll({ uniqueId: 'id-ed', source: 'accounts' });
    expect(await api.statusOf(renewed)).toBe(401);
  });

  it.each([
    ['its access token', (token: string) => token, 401],
    ['a forged one, which ends nothing', (token: string) => changed(token, 40), 200],
  ])('meets a logout that brings a session cookie and %s', async (name, spoil, status) => {
    const browser = new Browser(api);
    await browser.send('/auth/login', { body: { username: name, password: 'secret' } });
    const pair = await api.logIn(name);
    await browser.send('/auth/logout', { method: 'POST', headers: bearer(spoil(pair.access_token)) });
    expect([(await browser.send('/me')).status, await api.statusOf(pair)]).toEqual([401, status]);
  });

  it.each(['create', 'update'])('does not outlive a revokeAll that comes before its %s', async (method) => {
    const pair = await api.logIn('flo');
    const held = store.hold(method);
    const reply = method === 'create' ? api.password('flo') : api.refresh(pair);
    const release = await held;
    await api.registry.revokeAll({ name: 'flo' });
    release();
    expect(await reply).toMatchObject(INVALID_GRANT);
    expect(await api.registry.list({ name: 'flo' })).toEqual([]);
  });

  it.each<[string, () => void]>([
    ['the accounts are down', () => (api.accounts.isDown = true)],
    ['the session store is down', () => store.fail()],
    ['the session store takes no write', () => store.fail('update')],
  ])('answers 503 and spends no token while %s', async (name, fail) => {
    const pair = await api.logIn(name);
    fail();
    expect(await api.refresh(pair)).toMatchObject(UNAVAILABLE);
    [store.before, api.accounts.isDown] = [undefined, false];
    passTime(5 * MINUTE);
    expect([await api.statusOf(pair), await api.statusOf(await next(pair))]).toEqual([200, 200]);
  });

  it('spends no token if the store rotates it and fails to say so', async () => {
    const pair = await api.logIn('gus');
    store.update = async (...call) => {
      const done = await WatchedStore.prototype.update.apply(store, call);
      if (call[2].payload.includes('successor')) throw new Error('connection reset');
      return done;
    };
    const reply = await api.refresh(pair);
    Reflect.deleteProperty(store, 'update');
    expect(reply).toMatchObject(UNAVAILABLE);
    passTime(5 * MINUTE);
    expect(await api.statusOf(await next(pair))).toBe(200);
    passTime(MINUTE);
    expect(await api.refresh(pair)).toMatchObject(INVALID_GRANT);
  });

  it('is 503 in an outage for a login, a revocation and a protected route, and anonymous on a public one', async () => {
    const pair = await api.logIn('hal');
    store.fail();
    expect([await api.password('hal'), await api.revoke(pair.refresh_token)]).toMatchObject([UNAVAILABLE, UNAVAILABLE]);
    expect(await api.statusOf(pair)).toBe(503);
    expect((await api.request('/logout', { method: 'POST', headers: bearer(pair.access_token) })).status).toBe(503);
    expect((await api.request('/open', { headers: bearer(pair.access_token) })).json).toEqual({ name: null });
  });

  it('leaves no part of a token in the store, the log or an event, and no cookie names it', async () => {
    const first = await api.logIn('ivy');
    const pairs = [first, await next(first)];
    const traces = JSON.stringify([[...store.records.values()], api.logs, api.events]);
    expect(traces).toContain('successor');
    for (const token of pairs.flatMap((pair) => [pair.access_token, pair.refresh_token]))
      for (const part of [token.slice(4, 26), token.slice(26, 48), token.slice(-22)])
        expect(traces).not.toContain(part);
    for (const value of [
      first.access_token,
      first.access_token.slice(4, 47),
      `pair%20token%20${first.access_token.slice(4, 26)}`,
    ])
      expect((await api.request('/me', { headers: { cookie: `sid=${value}` } })).status).toBe(401);
  });
});
