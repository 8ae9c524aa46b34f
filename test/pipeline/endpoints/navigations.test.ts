import { beforeAll, describe, expect, it } from '@jest/globals';
import { customFormAuthentication, inMemoryRememberMeStore } from 'nestjs-jakarta-security';
import type { Feature } from 'nestjs-jakarta-security/extend';
import { platforms, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { feature, logIn, PasswordMechanism, REZA, SCRIPT, startSite } from './setup.js';

const WRONG = { ...REZA, password: 'wrong' };

describe.each(platforms)('a navigation to an endpoint on %s', (platform) => {
  const afterLogin: string[] = [];
  const pages: Feature = {
    name: 'pages',
    endpoints: [
      { method: 'GET', path: '/page', handle: ({ response }) => void (response.body = 'login page') },
      { method: 'GET', path: '/away', handle: (call) => call.redirect('/there') },
      { method: 'POST', path: '/change', caller: 'required', handle: (call) => ({ to: call.field('to') }) },
      {
        method: 'POST',
        path: '/form',
        handle: async (call) => void afterLogin.push((await logIn(call, 'customForm')).name),
      },
    ],
    showPage({ endpoint, response }, { result, error }) {
      if (endpoint.path === '/change') response.body = `shown ${error?.code ?? JSON.stringify(result)}`;
    },
  };
  let app: TestApplication;
  beforeAll(async () => {
    const loginToContinue = { loginPage: '/auth/page', errorPage: '/failed' };
    app = await startSite(platform, {
      mechanisms: [PasswordMechanism, customFormAuthentication({ loginToContinue, rememberMe: {} })],
      rememberMeIdentityStore: inMemoryRememberMeStore(),
      features: [feature, pages],
    });
  });

  it.each(['/auth/login', '/auth/form'])('goes from %s to the request that it first made, once', async (path) => {
    const browser = new Browser(app);
    expect((await browser.get('/members?a=1')).text).toBe('login page');
    expect((await browser.post('/auth/nothing')).url).toBe('/');
    expect(await browser.post(path, REZA)).toMatchObject({ url: '/members?a=1', text: 'members' });
    expect((await browser.post('/auth/login', REZA)).url).toBe('/');
    expect((await browser.get('/auth/me')).json.caller.name).toBe('reza');
    expect((await browser.post('/auth/logout')).url).toBe('/');
    expect((await browser.get('/members')).text).toBe('login page');
  });

  it.each([
    ['/orders', { item: 'tea' }, 'ordered tea'],
    ['/auth/change', { to: 'b' }, 'shown {"to":"b"}'],
  ])('replays a post to %s that needed a login', async (path, form, text) => {
    const browser = new Browser(app);
    expect((await browser.post(path, form)).text).toBe('login page');
    expect((await browser.post('/auth/login', REZA)).text).toBe(text);
  });

  it.each([
    ['reza', 'secret1', '/orders'],
    ['alex', 'secret2', '/'],
  ])(
    'once reza has been there, sends %s (%s) from a login with a waiting post to %s',
    async (username, password, location) => {
      const browser = new Browser(app);
      await browser.post('/orders', { item: 'tea' });
      await browser.send('/auth/login', { body: REZA, headers: SCRIPT });
      expect((await browser.post('/auth/nothing')).url).toBe('/');
      expect((await browser.send('/auth/login', { form: { username, password } })).headers.location).toBe(location);
    },
  );

  it('gives JSON at a jsonOnly endpoint', async () => {
    expect((await new Browser(app).post('/auth/token', REZA)).json).toEqual({ access_token: 'reza' });
  });

  it('goes on with the handler after a login that has redirected, and not after a failure that has', async () => {
    afterLogin.length = 0;
    expect((await new Browser(app).post('/auth/form', WRONG)).url).toBe('/failed');
    expect(afterLogin).toEqual([]);
    await new Browser(app).post('/auth/form', REZA);
    expect(afterLogin).toEqual(['reza']);
  });

  it('lets a feature show a failure to a browser, and not to a script', async () => {
    const browser = new Browser(app);
    expect((await browser.post('/auth/login', WRONG)).json.code).toBe('INVALID_CREDENTIALS');
    await browser.post('/auth/login', REZA);
    expect(await browser.post('/auth/change')).toMatchObject({ status: 400, text: 'shown INVALID_REQUEST' });
    expect((await browser.send('/auth/change', { form: {}, headers: SCRIPT })).json.code).toBe('INVALID_REQUEST');
  });

  it('never sends a client that is no browser to a page', async () => {
    const me = await app.request('/auth/me');
    expect([me.json.code, me.headers['set-cookie']]).toEqual(['LOGIN_REQUIRED', undefined]);
    expect((await app.request('/auth/form', { form: WRONG })).json.code).toBe('INVALID_CREDENTIALS');
    expect((await app.request('/auth/form', { form: REZA })).json.caller.name).toBe('reza');
  });

  it.each([true, false])('passes rememberMe: %s on', async (rememberMe) => {
    const { headers } = await app.request('/auth/form', { body: { ...REZA, rememberMe } });
    expect(/JREMEMBERMEID=\w/i.test(String(headers['set-cookie']))).toBe(rememberMe);
  });

  it("keeps a session's cookie from a script on an origin that is not trusted, and names the setting", async () => {
    const browser = new Browser(app);
    await browser.post('/auth/login', REZA);
    const from = (site: string) => browser.send('/auth/me', { headers: { ...SCRIPT, 'sec-fetch-site': site } });
    expect((await from('same-origin')).status).toBe(200);
    expect((await from('same-site')).json.code).toBe('NOT_ALLOWED');
    expect(app.logs.join()).toContain('csrf.trustedOrigins');
  });

  it("redirects below baseURL's path", async () => {
    const proxied = await startSite(platform, { baseURL: 'https://x.example/shop', features: [feature, pages] });
    const browser = new Browser(proxied);
    expect((await browser.send('/auth/away')).headers.location).toBe('/shop/there');
    expect((await browser.send('/shop/auth/login', { form: REZA })).headers.location).toBe('/shop/');
  });
});
