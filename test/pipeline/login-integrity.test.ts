import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { AutoApplySession, inMemoryRememberMeStore, SessionRegistry } from 'nestjs-jakarta-security';
import { startSite as startOpenIdSite } from '../mechanisms/openid/site.js';
import { start as startRemembering } from '../state/remember-me/setup.js';
import { logIn, nameIn, startSite } from '../state/sessions/setup.js';
import { platforms } from '../support/application.js';
import { Browser } from '../support/browser.js';
import { beginLogin, finishLogin, logIn as logInAtProvider } from '../support/provider-login.js';

/** Names the caller after the first factor already, as a careless mechanism might. */
@Injectable()
@AutoApplySession()
class TwoSteps {
  validateRequest(request, _response, context) {
    if (!request.getParameter('first')) return context.doNothing();
    const status = context.notifyContainerAboutLogin('reza', ['bar']);
    return request.getParameter('second') ? status : context.redirect('/login');
  }
}

describe.each(platforms)('a login on %s', (platform) => {
  it('that waits for a second factor is no session', async () => {
    const { browser, registry } = await startSite(platform, { mechanisms: [TwoSteps] });
    expect((await browser.send('/members?first=1')).headers.location).toBe('/login');
    expect([await nameIn(browser), await registry.list({ name: 'reza' })]).toEqual([undefined, []]);
    expect((await browser.send('/members?first=1&second=1')).status).toBe(200);
    expect(await nameIn(browser)).toBe('reza');
  });

  it('by remember-me cookie does not adopt a planted session id', async () => {
    const app = await startRemembering(platform, inMemoryRememberMeStore(), { sessions: true });
    const planted = 'A'.repeat(43);
    const { sid } = await app.visit({ token: (await app.login()).token, sid: planted });
    expect((await app.visit({ sid })).status).toBe(200);
    expect((await app.visit({ sid: planted })).status).toBe(401);
  });

  it('at a provider gets a new session id', async () => {
    const { browser } = await startOpenIdSite(platform, { redirectToOriginalResource: true });
    const name = async (visitor: Browser) => (await visitor.send('/public')).json.name;
    browser.cookies.set('sid', 'A'.repeat(43));
    const callback = await beginLogin(browser, '/secured');
    const anonymous = browser.clone();
    await finishLogin(browser, callback);
    expect([await name(anonymous), await name(browser)]).toEqual([undefined, 'reza']);
  });

  it('is identified by issuer and subject, whatever the email address', async () => {
    let sub = '';
    const script = { idClaims: () => ({ sub, email: 'same@example.test', email_verified: true }) };
    const options = { redirectToOriginalResource: true, useUserInfo: false };
    const { app, provider } = await startOpenIdSite(platform, options, { script });
    for (sub of ['one', 'two']) {
      const { json } = await logInAtProvider(new Browser(app), '/secured');
      expect(json).toMatchObject({ source: provider.issuer, uniqueId: `${provider.issuer}#${sub}` });
    }
    const registry = app.nest.get(SessionRegistry);
    expect(await registry.list({ name: 'same@example.test' })).toEqual([]);
    expect(await registry.list({ name: 'reza' })).toHaveLength(2);
  });

  it('takes no name, group or prototype from other fields of the request', async () => {
    const { browser } = await startSite(platform);
    const post = (body: string) =>
      browser.send('/j_security_check', { body, headers: { 'content-type': 'application/json' } });
    await post('{"j_username":"reza","j_password":{"length":7}}');
    await post('{"j_username":"reza","__proto__":{"j_password":"secret1"}}');
    expect(await nameIn(browser)).toBeUndefined();
    await logIn(browser, {}, undefined, { name: 'alex', callerName: 'alex', '__proto__[polluted]': 'yes' });
    expect([await nameIn(browser), 'polluted' in {}]).toEqual(['reza', false]);
  });

  it.each(['//app.test@evil.test/', '/@evil.test', 'http://app.test@evil.test/members', '/\\@evil.test'])(
    'returns to this site after the user-info trick %s',
    async (target) => {
      const constraints = [{ urlPatterns: ['/*'], rolesAllowed: ['bar'] }];
      const { app, browser } = await startSite(platform, { constraints });
      await browser.send(target);
      const { status, headers } = await logIn(browser);
      const next = new URL(headers.location!, app.url);
      expect([status, next.origin, next.username]).toEqual([302, app.url, '']);
    },
  );
});
