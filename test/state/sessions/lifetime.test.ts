import { describe, expect, it } from '@jest/globals';
import { formAuthentication, inMemoryIdentityStore, inMemoryRememberMeStore } from 'nestjs-jakarta-security';
import { platforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { loggedIn, logIn, nameIn, startSite } from './setup.js';

const storeWith = (id: string) => inMemoryIdentityStore({ id, callers: [{ callerName: 'reza', password: id }] });
const remembering = {
  mechanisms: [formAuthentication({ rememberMe: { cookieSecureOnly: false } })],
  rememberMeIdentityStore: inMemoryRememberMeStore(),
};

describe.each(platforms)('a session on %s', (platform) => {
  it('is not created until there is something to keep', async () => {
    const { browser, store } = await startSite(platform);
    await browser.send('/servlet');
    await browser.send('/login');
    await logIn(browser, {}, ['reza', 'wrong']);
    expect([store.calls, browser.cookies.size]).toEqual([[], 0]);
  });

  it('gets a new id at every login, and keeps the saved request', async () => {
    const { browser } = await startSite(platform);
    await browser.send('/members?page=2');
    const anonymous = browser.clone();
    expect((await logIn(browser)).headers.location).toBe('/members?page=2');
    const first = browser.clone();
    await logIn(browser);
    expect(await Promise.all([anonymous, first, browser].map(nameIn))).toEqual([undefined, undefined, 'reza']);
  });

  it('never adopts an unknown id, and leaves no secret in the store or the log', async () => {
    const { app, browser, store } = await startSite(platform);
    browser.cookies.set('sid', 'A'.repeat(43));
    await browser.send('/members');
    expect(browser.cookies.get('sid')).not.toContain('A'.repeat(43));
    await logIn(browser);
    const id = browser.cookies.get('sid')!.slice(0, 43);
    expect(Buffer.from(id, 'base64url')).toHaveLength(32);
    const kept = JSON.stringify([...store.records, app.logs]);
    expect(kept).toContain('reza');
    for (const secret of [id, 'secret1']) expect(kept).not.toContain(secret);
    browser.cookies.set('sid', [...store.records.keys()][0]!);
    expect(await nameIn(browser)).toBeUndefined();
  });

  it('costs one read, and a write of the idle clock now and then', async () => {
    const { browser, store } = await startSite(platform);
    await logIn(browser);
    store.calls = [];
    await browser.send('/members');
    passTime(61_000);
    await browser.send('/members');
    await browser.send('/members');
    expect(store.calls).toEqual(['get', 'get', 'touch', 'get']);
  });

  it('ends when idle, and at the absolute timeout however busy', async () => {
    const { app } = await startSite(platform, { session: { idleTimeoutSeconds: 100, absoluteTimeoutSeconds: 200 } });
    const [busy, idle] = [await loggedIn(app), await loggedIn(app)];
    passTime(80_000);
    expect(await nameIn(busy)).toBe('reza');
    passTime(80_000);
    expect([await nameIn(busy), await nameIn(idle)]).toEqual(['reza', undefined]);
    passTime(41_000);
    expect(await nameIn(busy)).toBeUndefined();
  });

  it('is written before the headers go out', async () => {
    const { app, browser, store } = await startSite(platform);
    const held = store.hold('create');
    const login = logIn(browser);
    const release = await held;
    await app.request('/servlet');
    expect(browser.cookies.size).toBe(0);
    release();
    await login;
    expect(await nameIn(browser)).toBe('reza');
  });

  it('is not revived by a request that outlasts the logout', async () => {
    const { browser, store } = await startSite(platform);
    await logIn(browser);
    const copy = browser.clone();
    passTime(61_000);
    const held = store.hold('touch');
    const slow = copy.send('/members');
    const release = await held;
    await browser.post('/logout');
    release();
    expect((await slow).status).toBe(200);
    expect([await nameIn(copy), store.records.size]).toEqual([undefined, 0]);
  });

  it('is not started by a remember-me login that outlasts revokeAll', async () => {
    const { browser, store, registry } = await startSite(platform, remembering);
    await logIn(browser, {}, undefined, { j_remember_me: 'on' });
    browser.cookies.delete('sid');
    const held = store.hold('create');
    const slow = browser.send('/servlet');
    const release = await held;
    await registry.revokeAll({ name: 'reza' });
    release();
    await slow;
    expect(await nameIn(browser)).toBeUndefined();
  });

  it('gives 503 while the store is down, and keeps the cookie', async () => {
    const { browser, store } = await startSite(platform);
    await logIn(browser);
    store.fail();
    const replies = [
      await browser.send('/members'),
      await browser.post('/logout'),
      await logIn(browser),
      await browser.send('/servlet'),
    ];
    expect(replies.map(({ status }) => status)).toEqual([503, 503, 503, 200]);
    expect(replies.flatMap(({ headers }) => headers['set-cookie'] ?? [])).toEqual([]);
    expect(replies[3]!.json.name).toBeUndefined();
    store.fail('touch');
    passTime(61_000);
    expect(await nameIn(browser)).toBe('reza');
  });

  it('is not granted while maxPerCaller cannot be checked', async () => {
    const { browser, store } = await startSite(platform, { session: { maxPerCaller: 1 } });
    store.fail('find');
    expect((await logIn(browser)).status).toBe(503);
    expect([await nameIn(browser), store.records.size]).toEqual([undefined, 0]);
  });

  it("beyond maxPerCaller ends that caller's oldest", async () => {
    const { app } = await startSite(platform, { session: { maxPerCaller: 2 } });
    const browsers = [
      await loggedIn(app, ['alex', 'secret2']),
      await loggedIn(app),
      await loggedIn(app),
      await loggedIn(app),
    ];
    await logIn(browsers[3]!);
    expect(await Promise.all(browsers.map(nameIn))).toEqual(['alex', undefined, 'reza', 'reza']);
  });

  it('is listed and revoked by name, in one source or in all', async () => {
    const { app, registry } = await startSite(platform, { identityStores: [storeWith('staff'), storeWith('guests')] });
    const browsers = [
      await loggedIn(app, ['reza', 'staff']),
      await loggedIn(app, ['reza', 'guests']),
      await loggedIn(app, ['reza', 'guests']),
    ];
    const { json: listed } = await browsers[0]!.send('/sessions?of=reza');
    expect(listed).toMatchObject([
      { source: 'staff', current: true, mechanism: 'form' },
      { source: 'guests', current: false },
      { current: false },
    ]);
    expect(await registry.revoke({ name: 'reza', source: 'staff' }, listed[1].id)).toBe(false);
    expect(await registry.revoke({ name: 'alex' }, listed[1].id)).toBe(false);
    expect(await registry.revoke({ name: 'reza' }, listed[1].id)).toBe(true);
    expect(await registry.revokeAll({ name: 'reza', source: 'staff' })).toBe(1);
    expect(await Promise.all(browsers.map(nameIn))).toEqual([undefined, undefined, 'reza']);
    expect(await registry.revokeAll({ name: 'reza' })).toBe(1);
    await expect(registry.list(undefined as never)).rejects.toThrow('takes a Caller');
  });
});
