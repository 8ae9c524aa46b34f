import { describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { LoginToContinue } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { SiteController } from '../openid/site.js';
import { leave, startOAuth2Site } from '../passport/oauth2-site.js';
import { platforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { FakeProvider, visitProvider } from '../../support/fake-provider.js';
import { REZA, startSite } from './setup.js';

const behindProxy = {
  baseURL: 'http://example.test/shop',
  constraints: [{ urlPatterns: ['/shop/orders'], rolesAllowed: ['**'] }],
};
const underShop = (app) => app.setGlobalPrefix('shop');

@Injectable()
@LoginToContinue({ loginPage: '/shop/login', defaultPage: '/who' })
class OneRequestMechanism {
  validateRequest(request, _response, context) {
    return request.getParameter('j_username') ? context.notifyContainerAboutLogin('reza') : context.doNothing();
  }
}

describe.each(platforms)('a baseURL with a path on %s', (platform) => {
  async function startOpenId(options = {}, setup = {}) {
    const provider = await FakeProvider.start();
    const security = { ...behindProxy, mechanisms: [openIdAuthentication({ ...provider.client, ...options })] };
    return new Browser(await startApplication(platform, { security, controllers: [SiteController], ...setup }));
  }

  async function callbackOf(browser: Browser, target: string, headers = {}) {
    const { path, params } = await visitProvider((await browser.send(target, { headers })).headers.location!);
    return `${path}?${new URLSearchParams(params).toString()}`;
  }

  describe.each([
    ['/shop', '/shop/shop/orders?a=1'],
    ['/shop/', '/shop/shop/orders?a=1'],
    ['', '/shop/orders?a=1'],
    ['//other.example', '/shop/orders?a=1'],
  ])('and X-Forwarded-Prefix %j returns to %s', (prefix, location) => {
    const headers = { 'x-forwarded-prefix': prefix };

    it('after a form login', async () => {
      const browser = new Browser(await startSite(platform, { security: behindProxy }));
      await browser.send('/shop/orders?a=1', { headers });
      expect((await browser.send('/j_security_check', { form: REZA, headers })).headers.location).toBe(location);
    });

    it('after an OpenID login', async () => {
      const browser = await startOpenId();
      const callback = (await callbackOf(browser, '/shop/orders?a=1', headers)).replace('/shop', '');
      expect((await browser.send(callback, { headers })).headers.location).toBe(location);
    });

    it('after a Passport login', async () => {
      const browser = new Browser(await startOAuth2Site(platform, {}, behindProxy));
      const callback = await leave(browser, '/shop/orders?a=1');
      expect((await browser.send(callback, { headers })).headers.location).toBe(location);
    });
  });

  it.each([undefined, '/Callback', 'http://example.test/shop/Callback'])(
    'that is also the global prefix has its callback there, with redirectURI %s',
    async (redirectURI) => {
      const browser = await startOpenId({ redirectURI }, { main: underShop });
      const callback = await callbackOf(browser, '/shop/secured');
      expect(callback).toMatch(/^\/shop\/Callback\?/);
      expect(await browser.get(callback)).toMatchObject({ url: '/shop/secured', json: { name: 'reza' } });
    },
  );

  it('that is also the global prefix takes a login with no session to defaultPage', async () => {
    const security = { ...behindProxy, mechanisms: [OneRequestMechanism] };
    const browser = new Browser(await startSite(platform, { security, main: underShop }));
    expect(await browser.post('/shop/j_security_check', REZA)).toMatchObject({ url: '/shop/who', text: 'reza' });
  });
});
