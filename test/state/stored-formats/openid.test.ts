import { expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { OpenIdContext, RolesAllowed } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { FakeProvider, finishLogin } from '../../support/fake-provider.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const { secret, issuer, login, transaction } = fixture('openid-v1.json');
const inCookie = fixture('openid-cookie-v1.json');
const logout = fixture('openid-logout-v1.json');
const NEWER = 'a-newer-secret-that-has-been-put-in-front';
const TOKENS = { subject: 'subject-1', accessToken: login.accessToken };
const FINISHED = { url: '/secured?from=fixture', json: { subject: 'subject-1' } };

@Controller()
class Tokens {
  constructor(private readonly openId: OpenIdContext) {}
  @Get('secured') @RolesAllowed('foo') show() {
    return { subject: this.openId.getSubject(), accessToken: this.openId.getAccessToken()?.getToken() };
  }
}

describeEachStore('what version 1 stored for OpenID Connect', ({ platform, restore, omit }) => {
  async function start(session, secrets: string[], options = {}) {
    const provider = await FakeProvider.start({ discovery: { issuer }, idClaims: { iss: issuer } });
    const mechanisms = [openIdAuthentication({ ...provider.client, providerMetadata: { issuer }, ...options })];
    const app = await startApplication(platform, { security: { mechanisms, secrets, session }, controllers: [Tokens] });
    return { app, provider, browser: new Browser(app) };
  }

  async function comeBack({ cookie: [name, value], request }, ...site: Parameters<typeof start>) {
    const { provider, browser } = await start(...site);
    provider.grants.code.set('code', { ...request, user: provider.user });
    browser.cookies.set(name, value);
    return finishLogin(browser, { path: '/Callback', params: { code: 'code', state: request.state }, isPost: false });
  }

  it.each([
    [[secret], TOKENS],
    [[NEWER, secret], TOKENS],
    [[NEWER], {}],
  ])("opens a session's tokens only with the secret that sealed them (%#)", async (secrets, expected) => {
    const { browser } = await start(await restore(login.record), secrets);
    browser.cookies.set('sid', login.cookie);
    expect((await browser.get('/secured')).json).toEqual(expected);
  });

  it('finishes a login that was under way', async () => {
    expect(await comeBack(transaction, await restore(transaction.record), [secret])).toMatchObject(FINISHED);
  });

  it('finishes a login that was under way in a sealed cookie, unless it is marked as spent', async () => {
    const finish = (session) => comeBack(inCookie, session, [inCookie.secret], { useSession: false });
    expect(await finish(await omit(inCookie.spent))).toMatchObject(FINISHED);
    expect((await finish(await restore(inCookie.spent))).status).toBe(401);
  });

  it('ends a session by the back channel, unless the logout token is marked as spent', async () => {
    async function statusAfterLogout(session) {
      const { app, provider, browser } = await start(session, [secret], { logout: { backChannelPath: '/back' } });
      // The mark is of the token's header and claims, so any key of that name signs the same token.
      const key = provider.keys[0]!;
      provider.keys = [{ ...key, kid: logout.kid, jwk: { ...key.jwk, kid: logout.kid } }];
      const form = { logout_token: await provider.sign(logout.claims) };
      expect((await app.request('/back', { form })).status).toBe(200);
      return (await browser.send('/secured', { headers: { cookie: `sid=${login.cookie}`, 'sec-fetch-dest': 'empty' } }))
        .status;
    }
    expect(await statusAfterLogout(await restore(logout.spent, login.record))).toBe(200);
    expect(await statusAfterLogout(await omit(logout.spent))).toBe(401);
  });

  it('cannot go to a shared store without secrets', async () => {
    await expect(start(await restore(login.record), [])).rejects.toThrow('secrets is required');
  });
});
