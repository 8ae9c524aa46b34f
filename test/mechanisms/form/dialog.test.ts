import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, it } from '@jest/globals';
import { Catch } from '@nestjs/common';
import { customFormAuthentication, formAuthentication } from 'nestjs-jakarta-security';
import { browserPlatforms, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { serveFiles } from '../../support/static-files.js';
import { ALEX, BARE, REZA, startSite, WRONG } from './setup.js';

const ACTION = '/j_security_check';
const form = (loginToContinue) => ({ mechanisms: [formAuthentication({ loginToContinue })] });

describe.each(browserPlatforms)('the login dialog on %s', (platform) => {
  let app: TestApplication;
  let closed: TestApplication;
  beforeAll(async () => {
    app = await startSite(platform);
    closed = await startSite(platform, {}, 'a constraint on /*');
  });

  it('takes a relative action, beside the forwarded URL', async () => {
    for (const browser of [new Browser(app), new Browser(closed)]) {
      await browser.get('/servlet/deep/page');
      expect((await browser.post(`/servlet/deep${ACTION}`, WRONG)).text).toBe('error page');
      expect(await browser.post(`/servlet/deep${ACTION}`, REZA)).toMatchObject({
        text: 'GET for reza',
        url: '/servlet/deep/page',
      });
    }
  });

  it('does not log in by GET', async () => {
    const browser = new Browser(app);
    await browser.get(`${ACTION}?j_username=reza&j_password=secret1`);
    expect((await browser.get('/who')).text).toBe('nobody');
  });

  it.each([
    { 'sec-fetch-dest': 'image' },
    { 'sec-fetch-dest': 'style' },
    { 'sec-fetch-dest': 'empty', accept: '*/*' },
    { ...BARE, accept: 'application/json' },
    { ...BARE, 'x-requested-with': 'XMLHttpRequest' },
  ])('answers %j with 401 and keeps the saved page', async (headers) => {
    const browser = new Browser(closed);
    expect((await browser.send('/favicon.ico', { headers })).status).toBe(401);
    expect(browser.cookies.size).toBe(0);
    await browser.get('/servlet');
    expect((await browser.send('/favicon.ico', { headers })).status).toBe(401);
    expect((await browser.post(ACTION, REZA)).url).toBe('/servlet');
  });

  it('changes the session id at login, and returns to the last page asked for, once', async () => {
    const browser = new Browser(app);
    await browser.get('/servlet?first');
    await browser.get('/servlet?last');
    const before = browser.clone();
    expect((await browser.post(ACTION, REZA)).url).toBe('/servlet?last');
    expect((await before.get('/who')).text).toBe('nobody');
    expect((await browser.post(ACTION, REZA)).url).toBe('/');
  });

  it('forgets a saved page after half an hour', async () => {
    const browser = new Browser(app);
    await browser.get('/servlet');
    passTime(20 * 60_000);
    await browser.get('/login');
    passTime(11 * 60_000);
    expect((await browser.post(ACTION, REZA)).url).toBe('/');
  });

  it('gives 403 to a caller without the role', async () => {
    const browser = new Browser(app);
    await browser.get('/servlet');
    expect((await browser.post(ACTION, { j_username: 'guest', j_password: 'secret3' })).status).toBe(403);
  });

  it('checks a login that is posted over a live session', async () => {
    const browser = new Browser(app);
    await browser.post(ACTION, REZA);
    expect((await browser.post(ACTION, WRONG)).text).toBe('error page');
    expect((await browser.get('/who')).text).toBe('reza');
    expect((await browser.post(ACTION, ALEX)).text).toBe('home of alex');
  });

  it('confirms only the right password, and abandons the dialog for newAuthentication', async () => {
    const mechanisms = [customFormAuthentication({ loginToContinue: { errorPage: '' } })];
    const browser = new Browser(await startSite(platform, { security: { mechanisms } }));
    await browser.get('/servlet');
    expect((await browser.post('/login', { ...REZA, anew: 'yes' })).text).toBe('login page: SUCCESS');
    expect((await browser.post('/servlet/confirm', { password: 'wrong' })).text).toBe('SEND_FAILURE');
    expect((await browser.post('/servlet/confirm', { password: 'secret1' })).text).toBe('SUCCESS');
    expect((await browser.get('/who')).text).toBe('reza');
  });

  it.each([
    '//evil.test/',
    '/\\evil.test',
    '/.//evil.test',
    '/a/..//evil.test',
    '/%2e//evil.test',
    '/%2f/evil.test',
    '/%09/evil.test',
    // HTTP/2 has no absolute form of a target.
    ...(platform === 'fastify-http2' ? [] : ['http://evil.test//evil.test', 'http://evil.test/servlet']),
    '/${baseURL}',
  ])('stays on the site after %s', async (target) => {
    const browser = new Browser(closed);
    await browser.send(target);
    const { status, headers } = await browser.send(ACTION, { form: REZA });
    const next = new URL(headers.location!, closed.url);
    expect([status, next.origin, next.pathname.startsWith('//')]).toEqual([302, closed.url, false]);
  });

  it.each([
    '/login/../servlet',
    '/login/%2e%2e/servlet',
    '/login;/../servlet',
    '/servlet?/login',
    '/servlet?/j_security_check',
    '/servlet#/j_security_check',
    '/servlet;/j_security_check',
  ])('does not open a protected handler at %s', async (target) => {
    for (const method of ['GET', 'POST'])
      for (const site of [app, closed])
        expect((await site.request(target, { method })).text).not.toMatch(/(GET|POST) for/);
  });

  it('works under a global prefix, with a default page of its own', async () => {
    const security = form({ loginPage: '/app/login', errorPage: '/app/login-error', defaultPage: '/app/who' });
    const site = await startSite(
      platform,
      { security, main: (nest) => nest.setGlobalPrefix('app') },
      'protectAllRoutes',
    );
    const browser = new Browser(site);
    expect((await browser.get('/app/servlet')).text).toBe('login page');
    expect((await browser.post(`/app${ACTION}`, WRONG)).text).toBe('error page');
    expect((await browser.post(`/app${ACTION}`, REZA)).text).toBe('GET for reza');
    expect((await new Browser(site).post(ACTION, REZA)).url).toBe('/app/who');
  });

  it('serves static login and error pages, and no other file', async () => {
    const root = fileURLToPath(new URL('site', import.meta.url));
    const main = (nest) => serveFiles(nest, root);
    const security = form({ loginPage: '/in.html', errorPage: '/failed.html' });
    const browser = new Browser(await startSite(platform, { security, main }, 'a constraint on /*'));
    const page = await browser.get('/secret.txt');
    expect([page.text.trim(), page.headers['cache-control']]).toEqual(['static login', 'no-store']);
    const again = await browser.get('/secret.txt', {
      headers: { 'if-none-match': page.headers.etag!, range: 'bytes=0-1' },
    });
    expect([again.status, again.text.trim()]).toEqual([200, 'static login']);
    expect((await browser.post(ACTION, WRONG)).text.trim()).toBe('static error');
    expect((await browser.post(ACTION, REZA)).text).toBe('static secret');
  });

  it.each(['decorators', 'constraints'] as const)(
    'troubles neither a catch-all filter nor the log under %s',
    async (protection) => {
      const caught: unknown[] = [];
      @Catch()
      class CatchAll {
        catch(error, host) {
          caught.push(error);
          host.switchToHttp().getResponse().status(418).send('caught');
        }
      }
      const site = await startSite(platform, { main: (nest) => nest.useGlobalFilters(new CatchAll()) }, protection);
      site.logs.length = 0;
      const browser = new Browser(site);
      expect((await browser.post('/servlet', { a: 'b' })).text).toBe('login page');
      expect((await browser.post(ACTION, WRONG)).text).toBe('error page');
      expect((await browser.post(ACTION, REZA)).text).toBe('POST for reza');
      expect({ caught, logs: site.logs.filter((line) => /error|warn/i.test(line)) }).toEqual({ caught: [], logs: [] });
      expect((await site.request('/servlet', { headers: { accept: 'application/json' } })).text).toBe('caught');
    },
  );

  it('refuses a page that is not a path or a URL', async () => {
    await expect(startSite(platform, { security: form({ loginPage: '//evil.test' }) })).rejects.toThrow(/loginPage/);
  });
});
