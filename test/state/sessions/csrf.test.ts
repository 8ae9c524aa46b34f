import { describe, expect, it } from '@jest/globals';
import { type ArgumentsHost, Catch, type INestApplication } from '@nestjs/common';
import { browserPlatforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { logIn, nameIn, startSite } from './setup.js';

const OTHER = 'https://other.example';
const from = (site: string, origin = OTHER) => ({ 'sec-fetch-site': site, origin });

@Catch()
class CatchAll {
  catch(error, host: ArgumentsHost) {
    host
      .switchToHttp()
      .getResponse()
      .status(error.getStatus?.() ?? 500)
      .send({ caught: true });
  }
}

const neighbours: [string, (app: INestApplication) => unknown][] = [
  ['nothing', () => undefined],
  ["Nest's CSRF protection", (app) => app.enableCsrfProtection()],
  ["Nest's security headers", (app) => app.useSecurityHeaders()],
  ['CORS', (app) => app.enableCors({ origin: OTHER, credentials: true })],
  ['a catch-all filter', (app) => app.useGlobalFilters(new CatchAll())],
];

describe.each(browserPlatforms)('CSRF protection on %s', (platform) => {
  it('judges by Fetch Metadata, and then by Origin', async () => {
    const { app, browser } = await startSite(platform);
    await logIn(browser);
    for (const [site, origin, status] of [
      ['same-origin', 'null', 200],
      ['none', '', 200],
      ['', app.url, 200],
      ['', '', 200],
      ['cross-site', app.url, 403],
      ['same-site', OTHER, 403],
      ['garbled', '', 403],
      ['', OTHER, 403],
      ['', 'null', 403],
      ['', `${app.url}.other.example`, 403],
    ] as const) {
      for (const method of ['POST', 'PUT', 'PATCH', 'DELETE']) {
        const reply = await browser.send('/members', { method, headers: from(site, origin) });
        expect([site, origin, method, reply.status]).toEqual([site, origin, method, status]);
      }
    }
    expect((await browser.send('/members', { headers: from('cross-site') })).status).toBe(200);
    expect((await new Browser(app).post('/login', {}, { headers: from('cross-site') })).status).toBe(200);
  });

  it.each(neighbours)('refuses only forged logins and logouts beside %s', async (_title, main) => {
    const { browser } = await startSite(platform, {}, { main });
    expect((await logIn(browser, from('cross-site'))).status).toBe(403);
    expect(browser.cookies.size).toBe(0);
    expect((await browser.get('/members')).text).toBe('login page');
    expect((await logIn(browser)).headers.location).toBe('/members');
    expect((await browser.post('/logout', {}, { headers: from('cross-site') })).status).toBe(403);
    expect(await nameIn(browser)).toBe('reza');
    await browser.post('/logout');
    expect(await nameIn(browser)).toBeUndefined();
  });

  it('lets a trusted origin through CORS, and no other', async () => {
    const { app, browser } = await startSite(
      platform,
      { csrf: { trustedOrigins: [`${OTHER}/`] } },
      { main: neighbours[3]![1] },
    );
    const preflight = await app.request('/members', {
      method: 'OPTIONS',
      headers: { ...from('cross-site'), 'access-control-request-method': 'POST' },
    });
    expect(preflight.status).toBe(204);
    await logIn(browser, from('cross-site'));
    expect(await browser.post('/members', {}, { headers: from('cross-site') })).toMatchObject({
      status: 200,
      headers: { 'access-control-allow-origin': OTHER },
    });
    expect((await browser.post('/members', {}, { headers: from('cross-site', 'https://third.example') })).status).toBe(
      403,
    );
  });

  it('compares Origin with baseURL behind a proxy', async () => {
    const { app, browser } = await startSite(platform, { baseURL: 'https://app.example' });
    for (const origin of [app.url, 'http://app.example'])
      expect((await logIn(browser, from('', origin))).status).toBe(403);
    expect((await logIn(browser, from('', 'https://app.example'))).status).toBe(302);
  });

  it("keeps Nest's referrer policy from hiding the origin of our own forms", async () => {
    const { browser } = await startSite(platform, {}, { main: (app) => app.useSecurityHeaders() });
    const headers = { 'sec-fetch-site': '', 'sec-fetch-dest': '' };
    for (const page of ['/login', '/members'])
      expect((await browser.send(page, { headers })).headers['referrer-policy']).toBe('same-origin');
    await logIn(browser);
    expect((await browser.send('/members', { headers })).headers['referrer-policy']).toBe('same-origin');
  });

  it('can be turned off', async () => {
    const { browser } = await startSite(platform, { csrf: false });
    await logIn(browser, from('cross-site'));
    expect((await browser.post('/members', {}, { headers: from('cross-site') })).json.name).toBe('reza');
  });
});
