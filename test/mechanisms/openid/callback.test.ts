import { afterEach, describe, expect, it } from '@jest/globals';
import { All, Controller, Get, Post } from '@nestjs/common';
import { formAuthentication, inMemoryRememberMeStore, SessionRegistry } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { REZA, startSite as startFormSite } from '../form/setup.js';
import { leave, startOAuth2Site } from '../passport/oauth2-site.js';
import { closeApplications, platforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { beginLogin, FakeProvider, finishLogin, logIn, visitProvider } from '../../support/fake-provider.js';
import { SiteController, startSite } from './site.js';

const EXPIRED = { code: undefined, error: 'temporarily_unavailable', error_description: 'authentication_expired' };

function route(path: string, Method = Get) {
  @Controller()
  class OneRoute {
    @Method(path) answer() {
      return { handler: path };
    }
  }
  return OneRoute;
}

/** Sends the browser straight back to the callback, where anyone is ann. */
const strategy = {
  authenticate(this: any, { path }) {
    return path === '/back' ? this.success({ username: 'ann' }) : this.redirect('/back?ticket=1');
  },
};
const passport = passportAuthentication({ strategy, callbackPath: '/back', interactive: true, autoApplySession: true });

afterEach(closeApplications);

describe.each(platforms)('a callback on %s', (platform) => {
  async function browserWith(mechanism, routes, setup = {}) {
    const controllers = [SiteController, ...routes];
    return new Browser(
      await startApplication(platform, { security: { mechanisms: [mechanism] }, controllers, ...setup }),
    );
  }

  describe.each([
    ['GET *', route('*')],
    ['ALL *', route('*', All)],
    ['GET /:page', route(':page')],
  ])('beside %s', (_, catchAll) => {
    it.each(['query', 'form_post'] as const)('of OpenID by %s returns to the page', async (responseMode) => {
      const { client } = await FakeProvider.start();
      const browser = await browserWith(openIdAuthentication({ ...client, responseMode }), [catchAll]);
      expect(await logIn(browser, '/secured?a=1')).toMatchObject({ url: '/secured?a=1', json: { name: 'reza' } });
    });

    it('of Passport returns to the page', async () => {
      const browser = await browserWith(passport, [catchAll]);
      expect(await browser.get('/secured?a=1')).toMatchObject({ url: '/secured?a=1', json: { name: 'ann' } });
    });

    it('of a form goes to defaultPage', async () => {
      const security = { mechanisms: [formAuthentication()] };
      const browser = new Browser(await startFormSite(platform, { controllers: [catchAll], security }));
      expect((await browser.post('/j_security_check', REZA)).text).toBe('home of reza');
    });
  });

  it.each([
    ['Callback', '/Callback'],
    ['auth/:provider/done', '/auth/sso/done'],
    ['auth/done/:provider', '/auth/done/sso'],
  ])('runs its own route %s beside a wildcard', async (path, redirectURI) => {
    const { client } = await FakeProvider.start();
    const browser = await browserWith(openIdAuthentication({ ...client, redirectURI }), [route(path), route('*')]);
    expect((await logIn(browser, '/secured')).json).toEqual({ handler: path });
  });

  it('that is posted runs its own POST route beside a wildcard', async () => {
    const browser = await browserWith(passport, [route('back', Post), route('*')]);
    expect((await browser.post('/back')).json).toEqual({ handler: 'back' });
  });

  it("tells an option's function who has logged in", async () => {
    const seen: unknown[] = [];
    const redirectToOriginalResource = (context) => seen.push(context.getCallerPrincipal()?.name) > 0;
    const { browser } = await startSite(platform, { redirectToOriginalResource });
    await finishLogin(browser, await beginLogin(browser, '/secured'));
    expect(seen).toContain('reza');
  });

  describe.each([{}, { useSession: false }, { responseMode: 'form_post' }])('with %j', (mode) => {
    it('that is used leads to defaultPage while signed in, and is refused otherwise', async () => {
      const { app, provider, browser } = await startSite(platform, { ...mode, defaultPage: '/public' });
      const callback = await beginLogin(browser, '/secured');
      await finishLogin(browser, callback);
      const cookies = [...browser.cookies];
      expect(await finishLogin(browser, callback)).toMatchObject({ url: '/public', json: { name: 'reza' } });
      expect([[...browser.cookies], provider.received('token').length]).toEqual([cookies, 1]);
      expect((await finishLogin(new Browser(app), callback)).status).toBe(401);
    });

    it('that asks for a new try repeats the login as it was asked for', async () => {
      const extraParameters = (context) => ({ acr_values: context.getRequest().getParameter('level') ?? 'low' });
      const options = { ...mode, extraParameters, redirectToOriginalResource: true };
      const { provider, browser } = await startSite(platform, options, { script: { callback: EXPIRED } });
      const { headers } = await logIn(browser, '/secured?level=high', { form: { count: '2' } });
      provider.script.callback = undefined;
      const reply = await finishLogin(browser, await visitProvider(headers.location!));
      expect(reply.json).toEqual({ ordered: { count: '2' } });
      const [first, second] = provider.received('authorize').map(({ params }) => params);
      const fresh = ['state', 'nonce', 'code_challenge'];
      expect(Object.keys(first!).filter((name) => first![name] !== second![name])).toEqual(
        expect.arrayContaining(fresh),
      );
      expect(second).toEqual({ ...first, ...Object.fromEntries(fresh.map((name) => [name, second![name]])) });
    });

    it.each([0, 45])('that asks for a new try after %d minutes gets only one', async (minutes) => {
      const { browser } = await startSite(platform, mode, { script: { callback: EXPIRED } });
      const callback = await beginLogin(browser, '/secured');
      passTime(minutes * 60_000);
      const { headers } = await finishLogin(browser, callback);
      expect((await finishLogin(browser, await visitProvider(headers.location!))).status).toBe(401);
      expect((await finishLogin(browser, callback)).status).toBe(401);
    });
  });

  it.each([
    { error: 'access_denied' },
    { error: 'login_required' },
    { error: 'invalid_scope' },
    { state: 'A'.repeat(43) },
    { iss: 'https://other.example' },
  ])('with %j starts no new try', async (change) => {
    const { browser } = await startSite(platform, {}, { script: { callback: { ...EXPIRED, ...change } } });
    expect((await logIn(browser, '/secured')).status).toBe(401);
  });

  it('keeps rememberMe: false through a new try', async () => {
    const security = { rememberMeIdentityStore: inMemoryRememberMeStore() };
    const script = { callback: EXPIRED };
    const { provider, browser } = await startSite(platform, { rememberMe: {} }, { script, security });
    const { headers } = await logIn(browser, '/sso?remember=no');
    provider.script = {};
    await finishLogin(browser, await visitProvider(headers.location!));
    expect([...browser.cookies.keys()]).toEqual(['sid']);
  });

  it('of Passport that asks for a new try gets one', async () => {
    const browser = new Browser(await startOAuth2Site(platform, { state: true, pkce: true }));
    const fail = (callback: string) => callback.replace(/code=[^&]*/, 'error=temporarily_unavailable');
    const retry = async () => leave(browser, fail(await leave(browser, '/private?a=1')));
    expect((await browser.send(fail(await retry()))).headers.location).toBeUndefined();
    expect(await browser.get(await retry())).toMatchObject({ url: '/private?a=1', json: { name: 'ann' } });
  });

  it('says what to check if the browser brings no cookie of its login', async () => {
    const { app, browser } = await startSite(platform);
    const hints = () => app.logs.filter((line) => line.includes('redirectURI'));
    const callback = await beginLogin(browser, '/secured');
    await finishLogin(browser, callback);
    expect(hints()).toEqual([]);
    for (let count = 0; count < 2; count++) await finishLogin(new Browser(app), callback);
    expect(hints()).toHaveLength(1);
  });

  describe.each([
    ['reza', { ordered: { count: '2' } }],
    ['alex', { name: 'alex' }],
  ])('of %s, for a post that followed', (name, expected) => {
    const post = (browser: Browser) => beginLogin(browser, '/secured', { form: { count: '2' } });
    const logOut = ({ browser }) => browser.send('/logout', { method: 'POST' });
    const backChannel = async ({ app, provider }) =>
      app.request('/bye', { form: { logout_token: await provider.sign(provider.logoutClaims()) } });

    it.each([
      ['a logout that starts a new login', {}, logOut],
      ['a logout at the provider', { notifyProvider: true, redirectURI: '/public' }, logOut],
      ['a back-channel logout', { backChannelPath: '/bye' }, backChannel],
      ['expired tokens', { accessTokenExpiry: true }, () => passTime(600_000)],
      ['revokeAll', {}, ({ app }) => app.nest.get(SessionRegistry).revokeAll({ name: 'reza' })],
    ])("%s, replays only reza's own", async (_, logout, end) => {
      const site = await startSite(platform, { logout, redirectToOriginalResource: true });
      const { provider, browser } = site;
      provider.lifetime = 300;
      await logIn(browser, '/secured');
      await end(site);
      await browser.get('/public');
      provider.user = { sub: name, preferred_username: name };
      expect((await finishLogin(browser, await post(browser))).json).toEqual(expected);
    });

    it("nothing, but lay waiting during reza's login, replays only reza's own", async () => {
      const site = await startSite(platform, { redirectToOriginalResource: true });
      const { provider, browser } = site;
      const { headers } = await browser.post('/secured', { count: '2' });
      await logIn(browser, '/secured');
      await logOut(site);
      provider.user = { sub: name, preferred_username: name };
      expect((await finishLogin(browser, await visitProvider(headers.location!))).json).toEqual(expected);
    });
  });
});
