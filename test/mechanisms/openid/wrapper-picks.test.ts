import { beforeAll, describe, expect, it } from '@jest/globals';
import { Injectable, UnauthorizedException } from '@nestjs/common';
import {
  AutoApplySession,
  IdentityStoreHandler,
  inMemoryIdentityStore,
  inMemoryRememberMeStore,
  RememberMe,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { bearerAuthentication, openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { platforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { FakeProvider, logIn } from '../../support/fake-provider.js';
import { SiteController } from './site.js';

type Step = (picked: any, ...call: [any, any, any]) => unknown;
const passOn: Step = (picked, ...call) => picked.validateRequest(...call);

describe.each(platforms)('a decorated wrapper that is asked which mechanism it picks, on %s', (platform) => {
  let providers: FakeProvider[];
  let tenant: number;
  let step: Step;
  beforeAll(async () => void (providers = [await FakeProvider.start(), await FakeProvider.start()]));

  const clients = () => providers.map(({ client }) => openIdAuthentication(client));
  const boot = (mechanisms, security = {}) =>
    startApplication(platform, {
      controllers: [SiteController],
      security: { mechanisms, rememberMeIdentityStore: inMemoryRememberMeStore(), ...security },
    });

  /** The boot sees the mechanisms in `visible`. */
  async function start(all: any[], { visible = all, decorators = [AutoApplySession()] } = {}) {
    class Wrapper {
      name = 'wrapper';
      visible = visible;
      validateRequest(request, response, context) {
        return step(all[tenant], request, response, context);
      }
    }
    for (const decorate of decorators) decorate(Wrapper);
    [tenant, step] = [0, passOn];
    const app = await boot([Wrapper]);
    const browser = new Browser(app);
    const statusAt = async (index: number, headers = {}) => {
      tenant = index;
      return (await browser.send('/secured', { headers: { 'sec-fetch-dest': 'empty', ...headers } })).status;
    };
    return { app, browser, statusAt };
  }

  it.each<[string, Step]>([
    ['answers 401 itself', (_picked, _request, _response, context) => context.responseUnauthorized()],
    ['throws a 401', () => Promise.reject(new UnauthorizedException())],
    [
      'counts on a caller afterwards',
      async (picked, ...call) => {
        await passOn(picked, ...call);
        return call[2].getCallerPrincipal().name && 'SUCCESS';
      },
    ],
    [
      'logs out first',
      async (picked, ...call) => {
        await picked.cleanSubject(...call);
        return passOn(picked, ...call);
      },
    ],
  ])('keeps the session of its only client if, without one, it %s', async (_title, later) => {
    const { browser, statusAt } = await start([
      openIdAuthentication({ ...providers[0]!.client, rememberMe: { isRememberMe: () => true } }),
    ]);
    await logIn(browser, '/secured');
    step = later;
    expect(await statusAt(0)).toBe(200);
    step = passOn;
    browser.cookies.delete('sid');
    expect(await statusAt(0)).toBe(200);
  });

  it.each([2, 1])('may pick only for protected routes, where the boot sees %i of its 2 clients', async (count) => {
    const all = clients();
    const { browser, statusAt } = await start(all, { visible: all.slice(0, count) });
    await logIn(browser, '/secured');
    step = (picked, ...call) => (call[2].isProtected() ? passOn(picked, ...call) : call[2].doNothing());
    expect([await statusAt(1), await statusAt(0)]).toEqual([401, 200]);
  });

  it('checks a password of its own once for a login that is remembered', async () => {
    let checks = 0;
    @Injectable()
    @RememberMe()
    class Either {
      sso = clients()[0]!;
      constructor(private readonly stores: IdentityStoreHandler) {}
      async validateRequest(request, response, context) {
        const password = request.getHeader('x-password');
        if (!password) return this.sso.validateRequest(request, response, context);
        checks++;
        const result = await this.stores.validate(new UsernamePasswordCredential('ann', password));
        return context.notifyContainerAboutLogin(result);
      }
    }
    const identityStores = [inMemoryIdentityStore({ callers: [{ callerName: 'ann', password: 'right' }] })];
    const browser = new Browser(await boot([Either], { identityStores }));
    await browser.send('/secured', { headers: { 'x-password': 'right' } });
    expect([(await browser.send('/secured')).json.name, checks]).toEqual(['ann', 1]);
  });

  describe.each([
    ['@AutoApplySession', [AutoApplySession()], ''],
    ['@RememberMe', [RememberMe()], ''],
    ['both decorators', [AutoApplySession(), RememberMe()], 'sid'],
  ])('with %s and bearer tokens', (_title, decorators, lost) => {
    async function startWithToken(other: object) {
      const own = { issuer: providers[0]!.issuer, audience: 'api' };
      const site = await start([bearerAuthentication(own), bearerAuthentication({ ...own, ...other })], { decorators });
      const token = await providers[0]!.sign(providers[0]!.claims({ aud: 'api' }));
      // The second time, the token is in the cache.
      for (let count = 0; count < 2; count++) {
        site.browser.cookies.clear();
        await site.statusAt(0, { authorization: `Bearer ${token}` });
      }
      site.browser.cookies.delete(lost);
      return site;
    }

    it.each([
      ['issuer', () => ({ issuer: providers[1]!.issuer })],
      ['audience', () => ({ audience: 'other' })],
    ])('keeps a login from a mechanism with another %s', async (_name, other) => {
      const { statusAt } = await startWithToken(other());
      expect([await statusAt(1), await statusAt(0), await statusAt(1), await statusAt(0)]).toEqual([
        401, 200, 401, 200,
      ]);
    });

    it('keeps the login where it picks only for a request that has a token', async () => {
      const { statusAt } = await startWithToken({ audience: 'other' });
      step = (_picked, _request, _response, context) => context.responseUnauthorized();
      expect(await statusAt(0)).toBe(200);
    });
  });

  it('boots with a faulty mechanism in a list, says so, and fails where that one is picked', async () => {
    const { app, browser, statusAt } = await start([
      clients()[0],
      openIdAuthentication({ ...providers[1]!.client, clientId: undefined as never }),
    ]);
    expect(app.logs.filter((line) => line.includes('clientId'))).toHaveLength(1);
    await logIn(browser, '/secured');
    expect([await statusAt(0), await statusAt(1)]).toEqual([200, 500]);
  });
});
