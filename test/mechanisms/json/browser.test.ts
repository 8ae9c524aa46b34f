import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import type { SecurityModuleOptions } from 'nestjs-jakarta-security';
import type { Page } from 'playwright-core';
import { MemorySessionStore } from '../../../lib/state/memory/memory-session-store.js';
import { platforms } from '../../support/application.js';
import { describeInChromium } from '../../support/chromium.js';
import { AS_REZA, REZA, startApi } from './setup.js';

/** What the page's own script gets: the status and the JSON, or `blocked`. */
const call = (page: Page, url: string, body?: object) =>
  page.evaluate(
    async ([target, json]) => {
      const post = json && { method: 'POST', body: json, headers: { 'content-type': 'application/json' } };
      const reply = await fetch(target!, { credentials: 'include', ...post }).catch(() => undefined);
      return reply ? [reply.status, await reply.json().catch(() => null)] : 'blocked';
    },
    [url, JSON.stringify(body)],
  );

// Chromium takes every name under `localhost` to loopback, and allows Secure cookies there.
const onHost = (url: string, host: string) => url.replace('127.0.0.1', host);

describeInChromium('a single-page application', (browser) => {
  const pages = createServer((_, response) =>
    response.setHeader('content-type', 'text/html').end('<title>App</title>'),
  );
  const site = (host: string) => `http://${host}:${(pages.address() as AddressInfo).port}`;
  beforeAll(() => once(pages.listen(0, '127.0.0.1'), 'listening'));
  afterAll(() => void pages.close());

  async function open(origin: string) {
    const page = await browser.newPage();
    await page.goto(origin);
    return page;
  }

  it.each([
    ['another port', '127.0.0.1', '127.0.0.1', platforms[0]!],
    ['another subdomain', 'app.shop.localhost', 'api.shop.localhost', platforms.at(-1)!],
    ['another site', 'app.localhost', 'api.localhost', platforms[0]!],
  ])('logs in to an API on %s, is remembered, and logs out', async (_, pageHost, apiHost, platform) => {
    const api = onHost((await startApi(platform, { frontendOrigins: [site(pageHost)] })).url, apiHost);
    const page = await open(site(pageHost));
    const devtools = await page.context().newCDPSession(page);
    await devtools.send('Network.enable');
    await devtools.send('Network.setCookieControls', { enableThirdPartyCookieRestriction: true } as never);
    await page.reload();

    expect(await call(page, `${api}/auth/me`)).toMatchObject([401, { code: 'LOGIN_REQUIRED' }]);
    await Promise.all(['a', 'b', 'c'].map((key) => call(page, `${api}/data`, { key, value: key })));
    expect(await call(page, `${api}/auth/login`, { ...REZA, rememberMe: true })).toEqual([200, AS_REZA]);
    expect(await call(page, `${api}/auth/me`)).toEqual([200, AS_REZA]);
    for (const key of ['a', 'b', 'c'])
      expect(await call(page, `${api}/data?key=${key}`)).toEqual([200, { value: key }]);

    await page.goto(site('stranger.localhost'));
    expect(await call(page, `${api}/auth/me`)).toBe('blocked');
    await page.goto(site(pageHost));
    await page.context().clearCookies({ name: 'sid' });
    expect(await call(page, `${api}/auth/me`)).toEqual([200, AS_REZA]);
    expect(await call(page, `${api}/auth/logout`, {})).toEqual([204, null]);
    expect(await call(page, `${api}/auth/me`)).toMatchObject([401, { code: 'LOGIN_REQUIRED' }]);
    expect(await page.context().cookies()).toEqual([]);
  });

  it('is blocked without frontendOrigins, and the log says so', async () => {
    const app = await startApi(platforms.at(-1)!);
    expect(await call(await open(site('127.0.0.1')), `${app.url}/auth/login`, REZA)).toBe('blocked');
    expect(app.logs.join()).toMatch(/wants to call "\/auth\/login".*frontendOrigins/);
  });

  it.each([
    [true, '__Secure-sid'],
    [false, 'sid'],
  ])('keeps its login when cookieDomain is turned on, with cookieSecure: %s', async (cookieSecure, name) => {
    const session = { store: new MemorySessionStore(), cookieSecure };
    const start = async (security: SecurityModuleOptions) =>
      (await startApi(platforms[0]!, { ...security, throttle: { maxFailuresPerName: 50 } })).url;
    const before = onHost(await start({ session }), 'www.shop.localhost');
    const shared = await start({ session: { ...session, cookieDomain: 'shop.localhost' } });
    const [after, sibling] = [onHost(shared, 'www.shop.localhost'), onHost(shared, 'help.shop.localhost')];
    const page = await open(`${before}/data?key=a`);
    const statusAt = async (origin: string) => (await page.goto(`${origin}/orders`))!.status();
    await call(page, '/auth/login', REZA);

    expect([await statusAt(sibling), await statusAt(after), await statusAt(sibling)]).toEqual([401, 200, 200]);
    const cookies = (await page.context().cookies()).filter((cookie) => !cookie.name.endsWith('.domain'));
    expect(cookies.map((cookie) => `${cookie.name} ${cookie.domain}`).sort()).toEqual([
      `${name} .shop.localhost`,
      `${name}.device .shop.localhost`,
    ]);
    await call(page, '/auth/logout', {});
    expect(await statusAt(after)).toBe(401);
    session.store.close();
  });
});
