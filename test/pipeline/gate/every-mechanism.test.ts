import { beforeAll, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Injectable } from '@nestjs/common';
import {
  AutoApplySession,
  basicAuthentication,
  customFormAuthentication,
  formAuthentication,
  HttpAuthenticationMechanismWrapper,
  IdentityStoreHandler,
  OpenIdContext,
} from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { basic, platforms } from '../../support/application.js';
import type { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { FakeProvider, logIn } from '../../support/fake-provider.js';
import { QueryMechanism } from '../../support/query-mechanism.js';
import { byForm, nameIn, PROCEED, SCRIPT, type Site, startSite } from './setup.js';

let provider: FakeProvider;
beforeAll(async () => void (provider = await FakeProvider.start()));

@Injectable()
@AutoApplySession()
class OwnMechanism extends QueryMechanism {
  constructor(stores: IdentityStoreHandler) {
    super(stores);
  }
}

/** Starts a session for whomever the parameter `become` names. */
class Switcher extends HttpAuthenticationMechanismWrapper {
  override async validateRequest(request, response, context) {
    const status = await super.validateRequest(request, response, context);
    const caller = request.getParameter('become');
    if (!caller) return status;
    context.setRegisterSession(caller);
    return context.notifyContainerAboutLogin(caller);
  }
}

class HeaderStrategy {
  authenticate(this: any, request) {
    const login = request.headers['x-user'];
    return login ? this.success({ login }) : this.fail();
  }
}

@Controller()
class TokenController {
  constructor(private readonly openId: OpenIdContext) {}

  @Get('token')
  show() {
    return { token: this.openId.getAccessToken()?.getToken() };
  }
}

const TARGET = '/members?tab=2';
const afterLoginPage = (post) => async (browser: Browser) => {
  await browser.get(TARGET);
  return post(browser);
};
const openId = (options = {}) =>
  openIdAuthentication({ ...provider.client, redirectToOriginalResource: true, ...options });
const passport = () =>
  passportAuthentication({
    name: 'header',
    strategy: new HeaderStrategy(),
    toCaller: (user: { login: string }) => ({ name: user.login }),
    autoApplySession: true,
  });

const WAYS: [string, () => any, (browser: Browser) => Promise<any>, object?][] = [
  ['FORM', () => formAuthentication(), afterLoginPage(byForm)],
  [
    'custom FORM and authenticate()',
    () => customFormAuthentication(),
    afterLoginPage((browser) => browser.post('/sign-in', { name: 'reza', password: 'secret1' })),
  ],
  [
    'BASIC with a session',
    () => basicAuthentication({ autoApplySession: true }),
    (browser) => browser.get(TARGET, { headers: basic('reza', 'secret1') }),
  ],
  ['OpenID', openId, (browser) => logIn(browser, TARGET)],
  ['OpenID with form_post', () => openId({ responseMode: 'form_post' }), (browser) => logIn(browser, TARGET)],
  [
    'a Passport strategy',
    passport,
    (browser) => browser.get(TARGET, { headers: { 'x-user': 'reza' } }),
    { json: { login: 'reza' } },
  ],
  [
    "the application's own mechanism",
    () => OwnMechanism,
    (browser) => browser.get(`${TARGET}&name=reza&password=secret1`),
    { url: `${TARGET}&name=reza&password=secret1` },
  ],
];

describe.each(platforms)('a login step on %s', (platform) => {
  describe.each(WAYS.map(([name, mechanism, begin, end = {}]) => ({ name, mechanism, begin, end })))(
    'with $name',
    ({ mechanism, begin, end }) => {
      let site: Site;
      let browser: Browser;
      beforeAll(
        async () => void (site = await startSite(platform, { mechanisms: [mechanism()], secrets: ['s'.repeat(40)] })),
      );
      beforeEach(() => void (browser = site.reset()));

      it('lets a login go on, and is not asked about its session', async () => {
        site.terms.decide = () => PROCEED;
        expect(await begin(browser)).toMatchObject({ status: 200, json: { name: 'reza' } });
        expect(await nameIn(browser)).toBe('reza');
        expect(site.terms.seen).toMatchObject([{ keptIn: 'cookie', caller: { name: 'reza', remembered: false } }]);
      });

      it('holds a login until its endpoint resumes it', async () => {
        expect(await begin(browser)).toMatchObject({ url: '/terms', json: { name: null, hasUser: false } });
        expect(await browser.get('/members')).toMatchObject({ url: '/terms', json: { name: null } });
        expect(await browser.send('/members', { headers: SCRIPT })).toMatchObject({
          status: 401,
          json: { statusCode: 401, code: 'TERMS', version: 2 },
        });
        expect([site.eventsOf('login'), site.survey.seen]).toEqual([[], []]);

        const finished = await browser.post('/auth/terms');
        expect(finished).toMatchObject({ url: TARGET, status: 200, json: { name: 'reza' }, ...end });
        expect(site.eventsOf('login')).toMatchObject([{ name: 'reza', mechanism: finished.json.mechanism }]);
        expect([site.terms.seen.length, site.survey.seen.length, browser.cookies.has('sid.login')]).toEqual([
          1,
          1,
          false,
        ]);
      });

      it('refuses a login', async () => {
        site.terms.decide = () => ({ action: 'refuse', reason: 'closed today', code: 'CLOSED' });
        const { status, json } = await begin(browser);
        expect([status, json]).toEqual([
          403,
          { statusCode: 403, code: 'CLOSED', message: 'This login is not allowed' },
        ]);
        expect(site.eventsOf('failure')).toMatchObject([{ name: 'reza', reason: 'closed today' }]);
        site.terms.decide = () => PROCEED;
        expect(await nameIn(browser)).toBeNull();
      });

      it('keeps the caller that a step gave, through a suspension', async () => {
        const caller = { principal: { name: 'local' }, groups: ['staff'], source: 'accounts' };
        site.terms.decide = () => ({ action: 'proceed', caller });
        site.survey.decide = undefined;
        await begin(browser);
        await browser.post('/auth/survey');
        expect((await browser.send('/members')).json).toMatchObject({
          name: 'local',
          roles: ['staff'],
          source: 'accounts',
        });
        expect(site.survey.seen).toMatchObject([{ caller: { name: 'local' } }]);
      });
    },
  );

  it.each([
    ['its own caller', undefined, 'renamed'],
    ['the caller that a step gave', { principal: 'local', source: 'accounts' }, 'local'],
  ])('lets a refresh of OpenID tokens go on with %s', async (_name, caller, name) => {
    const own = await FakeProvider.start();
    const mechanisms = [openId({ ...own.client, tokenAutoRefresh: true, rememberMe: {} })];
    own.lifetime = 60;
    const site = await startSite(platform, { mechanisms, secrets: ['s'.repeat(40)] });
    const browser = site.reset();
    site.terms.decide = (login) => (login.caller.remembered ? PROCEED : { action: 'proceed', caller });
    await logIn(browser, TARGET);
    const { data } = JSON.parse(site.store.written.findLast(({ kind }) => kind === 'login').payload);
    expect(data.replacedCaller).toBe(caller && true);
    own.script = { idClaims: { preferred_username: 'renamed' }, userinfo: { preferred_username: 'renamed' } };
    passTime(120_000);
    expect([await nameIn(browser), site.eventsOf('refresh').length]).toEqual([name, 1]);
    browser.cookies.delete('sid');
    expect(await nameIn(browser)).toBe(caller?.principal ?? 'reza');
  });

  it.each([
    ['', 1],
    ['alex', 2],
  ])("is asked again only if a wrapper registers someone else: '%s'", async (name, asked) => {
    const site = await startSite(platform, { mechanisms: [new Switcher(formAuthentication())] });
    const browser = site.reset();
    site.terms.decide = ({ caller }) => (caller.name === 'reza' ? PROCEED : { action: 'refuse', reason: 'no' });
    await byForm(browser);
    await browser.send(`/open?become=${name}`);
    expect([site.terms.seen.length, await nameIn(browser)]).toEqual([asked, 'reza']);
  });

  it.each([
    ['a step', undefined, 1],
    ['no step', [{ name: 'plain' }], 0],
  ])('reads the store only for its cookie, and only if there is one: %s', async (_name, features, reads) => {
    const site = await startSite(platform, { mechanisms: [basicAuthentication()], ...(features && { features }) });
    const get = jest.spyOn(site.store, 'get');
    await site.app.request('/open');
    await site.app.request('/open', { headers: { cookie: 'sid.login=x' } });
    expect(get).toHaveBeenCalledTimes(reads);
  });

  it('keeps the tokens of an OpenID login, which its provider can then end', async () => {
    const mechanisms = [openId({ logout: { backChannelPath: '/logout-token' } })];
    const site = await startSite(
      platform,
      { mechanisms, secrets: ['s'.repeat(40)] },
      { controllers: [TokenController] },
    );
    const browser = site.reset();
    await logIn(browser, TARGET);
    expect((await browser.send('/token')).json).toEqual({});
    await browser.post('/auth/terms');
    expect((await browser.send('/token')).json).toEqual({ token: provider.issued.at(-1)!.access_token });

    const waiting = site.reset();
    await logIn(waiting, TARGET);
    const logout_token = await provider.sign(provider.logoutClaims({ sid: undefined }));
    expect((await site.app.request('/logout-token', { form: { logout_token } })).status).toBe(200);
    expect(await nameIn(browser)).toBeNull();
    expect((await waiting.send('/auth/terms', { method: 'POST' })).status).toBe(404);
  });
});
