import { describe, expect, it } from '@jest/globals';
import {
  AutoApplySession,
  basicAuthentication,
  CredentialValidationResult,
  HttpAuthenticationMechanismWrapper,
  inMemoryIdentityStore,
  inMemoryRememberMeStore,
  RememberMe,
} from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { mayIssue } from '../../../lib/mechanisms/provider/token-issuer.js';
import { seriesStore } from '../../../lib/state/remember-me/series-store.js';
import { MemorySessionStore } from '../../../lib/state/memory/memory-session-store.js';
import { OwnStore } from '../../state/remember-me/setup.js';
import { basic, platforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { FakeProvider, logIn } from '../../support/fake-provider.js';
import { SiteController } from './site.js';

const REMEMBERED_LOGIN = '/sso?with=openid&remember=yes';
const SECRETS = ['a secret for this test, of some length'];
const nameOf = async (browser: Browser) => (await browser.get('/public')).json.name;

describe.each(platforms)('remember-me where functions choose the OpenID client, on %s', (platform) => {
  const start = (options, security) =>
    startApplication(platform, {
      controllers: [SiteController],
      security: { mechanisms: [openIdAuthentication({ ...options, rememberMe: {} })], ...security },
    });

  /** The options read `tenant` at each request. */
  async function startTenants(provider: FakeProvider, security) {
    const tenant = { providerURI: provider.issuer, clientId: provider.clientId };
    const options = { ...provider.client, providerURI: () => tenant.providerURI, clientId: () => tenant.clientId };
    return { tenant, app: await start(options, security) };
  }

  describe.each([
    ['the built-in store', () => inMemoryRememberMeStore()],
    ["an application's store", () => new OwnStore()],
  ])('with %s', (_title, store) => {
    describe.each([
      ['provider', async () => ({ providerURI: (await FakeProvider.start()).issuer })],
      ['client', async () => ({ clientId: 'another' })],
    ])('at another %s', (_what, elsewhere) => {
      it.each([
        ['a token', false],
        ['a session that a token started', true],
      ])('%s is nobody, and still counts at its own', async (_kind, startsSession) => {
        const { tenant, app } = await startTenants(await FakeProvider.start(), { rememberMeIdentityStore: store() });
        const [browser, home] = [new Browser(app), { ...tenant }];
        await logIn(browser, REMEMBERED_LOGIN);
        browser.cookies.delete('sid');
        if (startsSession) {
          expect(await nameOf(browser)).toBe('reza');
          expect(browser.cookies.delete('JREMEMBERMEID')).toBe(true);
        }

        Object.assign(tenant, await elsewhere());
        expect(await nameOf(browser)).toBeUndefined();
        Object.assign(tenant, home);
        expect(await nameOf(browser)).toBe('reza');
      });
    });
  });

  it.each([
    ['@RememberMe', [RememberMe()], 'sid'],
    ['@AutoApplySession', [AutoApplySession()], 'JREMEMBERMEID'],
    ['both', [RememberMe(), AutoApplySession()], 'sid'],
  ])('binds the logins of a wrapper with %s too', async (_title, decorators, dropped) => {
    const [provider, other] = [await FakeProvider.start(), await FakeProvider.start()];
    let providerURI = provider.issuer;
    class Wrapper extends HttpAuthenticationMechanismWrapper {
      name = 'openid';
      constructor() {
        super(openIdAuthentication({ ...provider.client, providerURI: () => providerURI }));
      }
    }
    for (const decorate of decorators) decorate(Wrapper);
    const security = { mechanisms: [Wrapper], rememberMeIdentityStore: inMemoryRememberMeStore() };
    const browser = new Browser(await startApplication(platform, { controllers: [SiteController], security }));
    await logIn(browser, REMEMBERED_LOGIN);
    browser.cookies.delete(dropped);
    for (let visits = 0; visits < 2; visits++) {
      providerURI = other.issuer;
      expect(await nameOf(browser)).toBeUndefined();
      providerURI = provider.issuer;
      expect(await nameOf(browser)).toBe('reza');
    }
  });

  it('leaves alone the sessions of another mechanism in the same wrapper', async () => {
    const provider = await FakeProvider.start();
    @AutoApplySession()
    class Either extends HttpAuthenticationMechanismWrapper {
      sso = openIdAuthentication({ ...provider.client, providerURI: () => provider.issuer });
      constructor() {
        super(basicAuthentication());
      }
    }
    const identityStores = [inMemoryIdentityStore({ callers: [{ callerName: 'ann', password: 'right' }] })];
    const security = { mechanisms: [Either], identityStores };
    const browser = new Browser(await startApplication(platform, { controllers: [SiteController], security }));
    await browser.get('/public', { headers: basic('ann', 'right') });
    expect(await nameOf(browser)).toBe('ann');
  });

  it("ends a wrapper's session when its tokens expire", async () => {
    const provider = await FakeProvider.start();
    @AutoApplySession()
    class Wrapper extends HttpAuthenticationMechanismWrapper {
      constructor() {
        super(openIdAuthentication({ ...provider.client, logout: { identityTokenExpiry: true } }));
      }
    }
    const security = { mechanisms: [Wrapper], session: { idleTimeoutSeconds: 86_400 } };
    const browser = new Browser(await startApplication(platform, { controllers: [SiteController], security }));
    await logIn(browser, '/secured');
    expect(await nameOf(browser)).toBe('reza');
    passTime(2 * 3_600_000);
    expect(await nameOf(browser)).toBeUndefined();
  });

  it('admits no token while the function throws, and keeps it for later', async () => {
    const provider = await FakeProvider.start();
    const { tenant, app } = await startTenants(provider, { rememberMeIdentityStore: inMemoryRememberMeStore() });
    const browser = new Browser(app);
    await logIn(browser, REMEMBERED_LOGIN);
    browser.cookies.delete('sid');
    Object.defineProperty(tenant, 'clientId', {
      get() {
        throw new Error('No such tenant.');
      },
    });
    expect((await browser.send('/secured')).status).toBe(500);
    Object.defineProperty(tenant, 'clientId', { value: provider.clientId });
    expect(await nameOf(browser)).toBe('reza');
  });

  it('admits no token that names no client while its provider is down, and keeps it for later', async () => {
    const [provider, own] = [await FakeProvider.start(), new OwnStore()];
    own.tokens.set('t', CredentialValidationResult.valid({ caller: 'reza', identityStoreId: provider.issuer }));
    const browser = new Browser((await startTenants(provider, { rememberMeIdentityStore: own })).app);
    browser.cookies.set('JREMEMBERMEID', 't');
    provider.script.before = { discovery: () => ({ status: 503 }) };
    expect((await browser.send('/secured')).status).toBe(503);
    expect(await nameOf(browser)).toBeUndefined();
    provider.script.before = {};
    passTime(60_000);
    expect(await nameOf(browser)).toBe('reza');
  });

  it('admits a token that reaches two tenants at once only at its own', async () => {
    const provider = await FakeProvider.start();
    const clientId = (context) => context.getRequest().getParameter('client') ?? provider.clientId;
    const app = await start({ ...provider.client, clientId }, { rememberMeIdentityStore: inMemoryRememberMeStore() });
    const browser = new Browser(app);
    await logIn(browser, REMEMBERED_LOGIN);
    browser.cookies.delete('sid');
    const paths = ['/public?client=another', '/public', '/public?client=another', '/public'];
    const replies = await Promise.all(paths.map((path) => browser.clone().get(path)));
    expect(replies.map(({ json }) => json.name)).toEqual([undefined, 'reza', undefined, 'reza']);
  });

  it("does not hand a token that the application's store repeats to another tenant", async () => {
    const own = new OwnStore();
    own.generateLoginToken = () => 'reza';
    own.tokens.set('reza', CredentialValidationResult.valid({ caller: 'reza' }));
    const { tenant, app } = await startTenants(await FakeProvider.start(), { rememberMeIdentityStore: own });
    const browser = new Browser(app);
    await logIn(new Browser(app), REMEMBERED_LOGIN);
    expect((await logIn(browser, REMEMBERED_LOGIN)).json.name).toBe('reza');
    browser.cookies.delete('sid');

    tenant.providerURI = (await FakeProvider.start()).issuer;
    expect((await logIn(new Browser(app), REMEMBERED_LOGIN)).status).toBe(503);
    expect(await nameOf(browser)).toBeUndefined();
  });

  it("goes by the login's issuer where the application's store names a source of its own", async () => {
    const [provider, own] = [await FakeProvider.start(), new OwnStore()];
    const security = { session: { store: new MemorySessionStore() }, rememberMeIdentityStore: own, secrets: SECRETS };
    const before = new Browser(await start(provider.client, security));
    await logIn(before, REMEMBERED_LOGIN);
    before.cookies.delete('sid');
    for (const token of own.tokens.keys())
      own.tokens.set(token, CredentialValidationResult.valid({ caller: 'reza', identityStoreId: 'tokens' }));
    expect(await nameOf(before.clone((await startTenants(provider, security)).app))).toBe('reza');
  });

  it.each([
    ['token', 'sid'],
    ['session', 'JREMEMBERMEID'],
  ])('counts a %s that names no client only at its issuer', async (_kind, dropped) => {
    const [provider, other, records] = [
      await FakeProvider.start(),
      await FakeProvider.start(),
      new MemorySessionStore(),
    ];
    const security = {
      session: { store: records },
      rememberMeIdentityStore: seriesStore({ graceSeconds: 30 }, records),
      secrets: SECRETS,
    };
    const before = new Browser(await start(provider.client, security));
    await logIn(before, REMEMBERED_LOGIN);
    before.cookies.delete('sid');
    expect(await nameOf(before)).toBe('reza');
    expect(before.cookies.delete(dropped)).toBe(true);

    const { tenant, app } = await startTenants(provider, security);
    const browser = before.clone(app);
    tenant.providerURI = other.issuer;
    expect(await nameOf(browser)).toBeUndefined();
    tenant.providerURI = provider.issuer;
    expect(await nameOf(browser)).toBe('reza');
  });

  it.each([
    ['the issuer', (issuer: string) => issuer, 'reza'],
    ['another issuer', (issuer: string) => `${issuer}/other`, undefined],
    ['no source', () => undefined, undefined],
  ])("judges a token that only the application's store knows by its source: %s", async (_title, sourceOf, name) => {
    const [provider, own] = [await FakeProvider.start(), new OwnStore()];
    own.tokens.set(
      't',
      CredentialValidationResult.valid({ caller: 'reza', identityStoreId: sourceOf(provider.issuer) }),
    );
    const browser = new Browser((await startTenants(provider, { rememberMeIdentityStore: own })).app);
    browser.cookies.set('JREMEMBERMEID', 't');
    expect(await nameOf(browser)).toBe(name);
  });
});

it.each([
  ['https://sso.test/{tenantid}/v2', 'https://sso.test/acme/v2', true],
  ['https://sso.test/{tenantid}/v2', 'https://sso.test/acme/x/v2', false],
  ['https://sso.test/{tenantid}/v2', 'https://sso.test//v2', false],
  ['https://sso.test/{tenantid}/v2', 'https://oss.test/acme/v2', false],
  ['https://sso.test/{tenantid}/v2', 'https://sso.test/acme/v1', false],
  ['https://sso.test/a', 'https://sso.test/ab', false],
])('the issuer %s has callers of the source %s: %s', (issuer, source, expected) => {
  expect(mayIssue(issuer, source)).toBe(expected);
});
