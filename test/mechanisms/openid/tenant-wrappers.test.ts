import { beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import {
  AutoApplySession,
  HttpAuthenticationMechanismWrapper,
  inMemoryRememberMeStore,
  OpenIdContext,
  RememberMe,
} from 'nestjs-jakarta-security';
import { bearerAuthentication, openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { platforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { FakeProvider, logIn } from '../../support/fake-provider.js';
import { SiteController } from './site.js';

@Controller()
class Details {
  constructor(private readonly openId: OpenIdContext) {}
  @Get('details') async show() {
    return { token: this.openId.getProviderMetadata()?.token_endpoint, info: await this.openId.getClaimsJson() };
  }
}

let tenant = 0;

/** Each makes a mechanism class that passes a request to the current tenant's mechanism. */
const picking = (fields: (all) => object, pick: (self, all) => any) => (all) =>
  class Tenants {
    name = 'openid';
    constructor() {
      Object.assign(this, fields(all));
    }
    validateRequest(request, response, context) {
      return pick(this, all)?.validateRequest(request, response, context) ?? context.doNothing();
    }
  };
const inMap = picking(
  (all) => ({ map: new Map(all.entries()) }),
  (self) => self.map.get(tenant),
);
const HOLDERS: [string, (all) => any][] = [
  [
    'fields',
    picking(
      ([a, b]) => ({ a, b }),
      (self) => [self.a, self.b][tenant],
    ),
  ],
  ['a Map', inMap],
  [
    'an array of records',
    picking(
      (all) => ({ list: all.map((sso) => ({ sso })) }),
      (self) => self.list[tenant].sso,
    ),
  ],
  [
    'a closure',
    (all) =>
      class Tenants extends HttpAuthenticationMechanismWrapper {
        name = 'openid';
        constructor() {
          super(all[0]);
        }
        override getWrapped() {
          return all[tenant];
        }
      },
  ],
];

describe.each(platforms)('a wrapper with a mechanism for each tenant, on %s', (platform) => {
  let providers: FakeProvider[];
  beforeAll(async () => void (providers = [await FakeProvider.start(), await FakeProvider.start()]));

  async function start(Wrapper, decorators: any[] = []) {
    for (const decorate of decorators) decorate(Wrapper);
    tenant = 0;
    const app = await startApplication(platform, {
      controllers: [SiteController, Details],
      security: {
        mechanisms: [Wrapper],
        rememberMeIdentityStore: inMemoryRememberMeStore(),
        session: { idleTimeoutSeconds: 86_400 },
      },
    });
    const browser = new Browser(app);
    const statusAt = async (index: number) => {
      tenant = index;
      return (await browser.send('/secured', { headers: { 'sec-fetch-dest': 'empty' } })).status;
    };
    return { app, browser, statusAt };
  }
  const both = (options = {}) => providers.map(({ client }) => openIdAuthentication({ ...client, ...options }));

  describe.each(HOLDERS)('in %s', (_title, holder) => {
    it.each([
      ['no decorator', []],
      ['@AutoApplySession', [AutoApplySession()]],
    ])('and %s keeps a session to its tenant, until its token expires', async (_name, decorators) => {
      const { browser, statusAt } = await start(holder(both({ logout: { identityTokenExpiry: true } })), decorators);
      for (const home of [0, 1]) {
        tenant = home;
        await logIn(browser, '/secured');
        expect([await statusAt(1 - home), await statusAt(home)]).toEqual([401, 200]);
      }
      expect((await browser.get('/details')).json).toEqual({
        token: `${providers[1]!.url}/token`,
        info: providers[1]!.user,
      });
      passTime(2 * 3_600_000);
      expect(await statusAt(1)).toBe(401);
    });

    it.each([
      ['the option', { rememberMe: {} }, []],
      ['the option and @AutoApplySession', { rememberMe: {} }, [AutoApplySession()]],
      ['@RememberMe', {}, [RememberMe()]],
      ['both decorators', {}, [RememberMe(), AutoApplySession()]],
    ])('keeps a remember-me token of %s to its tenant', async (_name, options, decorators) => {
      const { browser, statusAt } = await start(holder(both(options)), decorators);
      tenant = 1;
      await logIn(browser, '/sso?with=openid&remember=yes');
      browser.cookies.delete('sid');
      const visits = [await statusAt(0), await statusAt(1), await statusAt(0), await statusAt(1)];
      expect(visits).toEqual([401, 200, 401, 200]);
    });
  });

  it.each([
    ['clientId', {}, { clientId: 'another' }],
    ['tenants', { tenants: ['a'] }, { tenants: ['b'] }],
    ['requiredClaims', {}, { claimsDefinition: { requiredClaims: { tid: 'b' } } }],
  ])('tells mechanisms at one provider apart by %s', async (_name, ...options) => {
    const provider = await FakeProvider.start({ idClaims: { tid: 'a' } });
    const all = options.map((own) => openIdAuthentication({ ...provider.client, ...own }));
    const { browser, statusAt } = await start(inMap(all));
    await logIn(browser, '/secured');
    expect([await statusAt(1), await statusAt(0)]).toEqual([401, 200]);
  });

  it('counts no session where a decorated wrapper picks nothing, and says so', async () => {
    const { app, browser, statusAt } = await start(inMap(both()), [AutoApplySession()]);
    const warnings = () => app.logs.filter((line) => line.includes('Pick one for every request'));
    await logIn(browser, '/secured');
    expect([await statusAt(0), await statusAt(1), warnings().length]).toEqual([200, 401, 0]);
    expect([await statusAt(7), await statusAt(7), warnings().length]).toEqual([401, 401, 1]);
  });

  it('keeps the session of a wrapper that calls its only mechanism just to log in, and sends nothing of its', async () => {
    class Chooser {
      sso = both()[0]!;
      validateRequest(request, response, context) {
        if (tenant === 0) return this.sso.validateRequest(request, response, context);
        response.setCookie('chooser', 'shown');
        return context.redirect('/choose');
      }
    }
    const { browser, statusAt } = await start(Chooser, [AutoApplySession()]);
    await logIn(browser, '/secured');
    expect([await statusAt(1), browser.cookies.has('chooser')]).toEqual([200, false]);
  });

  it("keeps a bearer mechanism's remember-me token to its tenant", async () => {
    const all = providers.map(({ issuer }) => bearerAuthentication({ issuer, audience: 'api', rememberMe: {} }));
    const { browser, statusAt } = await start(HOLDERS[0]![1](all));
    const token = await providers[0]!.sign(providers[0]!.claims({ aud: 'api' }));
    await browser.send('/secured', { headers: { authorization: `Bearer ${token}` } });
    expect([await statusAt(1), await statusAt(0)]).toEqual([401, 200]);
  });
});
