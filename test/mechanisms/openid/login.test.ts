import { describe, expect, it } from '@jest/globals';
import { formAuthentication, inMemoryRememberMeStore } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { browserPlatforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { beginLogin, FakeProvider, finishLogin, logIn } from '../../support/fake-provider.js';
import { SiteController, startSite } from './site.js';

describe.each(browserPlatforms)('an OpenID login on %s', (platform) => {
  it('asks with the defaults of the specification, and PKCE', async () => {
    const { provider, app, browser } = await startSite(platform);
    const { url, json } = await logIn(browser, '/secured?tab=2');
    expect(provider.received('authorize')[0]!.params).toEqual({
      client_id: provider.clientId,
      response_type: 'code',
      scope: 'openid email profile',
      display: 'page',
      redirect_uri: `${app.url}/Callback`,
      state: expect.stringMatching(/^.{43}$/),
      nonce: expect.stringMatching(/^.{43}$/),
      code_challenge: expect.any(String),
      code_challenge_method: 'S256',
    });
    expect([url, json]).toMatchObject([
      '/secured?tab=2',
      {
        name: 'reza',
        source: provider.issuer,
        uniqueId: `${provider.issuer}#subject-1`,
        scopes: ['openid', 'email', 'profile'],
      },
    ]);
  });

  it('asks as its options say, which may be functions', async () => {
    const options = {
      scope: () => Promise.resolve(['groups']),
      prompt: ['LOGIN', 'CONSENT'],
      display: () => 'POPUP',
      useNonce: false,
      extraParameters: { audience: 'a&b' },
      redirectURI: '${baseUrl}/back',
    };
    const { provider, browser } = await startSite(platform, options, { security: { baseURL: 'http://shop.test/app' } });
    await beginLogin(browser, '/secured');
    const { params } = provider.received('authorize')[0]!;
    expect(params).toMatchObject({
      scope: 'openid groups',
      prompt: 'login consent',
      display: 'popup',
      audience: 'a&b',
      redirect_uri: 'http://shop.test/app/back',
    });
    expect(params.nonce).toBeUndefined();
  });

  describe.each([
    {},
    { useSession: false },
    { responseMode: 'form_post' },
    { useSession: false, responseMode: 'form_post' },
  ])('with %j', (mode) => {
    it('lets two tabs log in at once, even if both begin with no cookie', async () => {
      const { browser } = await startSite(platform, mode);
      const callbacks = await Promise.all([
        beginLogin(browser, '/secured?tab=1'),
        beginLogin(browser, '/secured?tab=2'),
      ]);
      expect((await finishLogin(browser, callbacks[1])).url).toBe('/secured?tab=2');
      expect(await finishLogin(browser, callbacks[0])).toMatchObject({ url: '/secured?tab=1', status: 200 });
      expect([...browser.cookies.keys()]).toEqual(['sid']);
    });

    it('takes a callback once, even with a copy of the cookies', async () => {
      const { provider, browser } = await startSite(platform, mode);
      const callback = await beginLogin(browser, '/secured');
      const replies = await Promise.all([browser.clone(), browser.clone()].map((copy) => finishLogin(copy, callback)));
      expect(replies.map(({ status }) => status).toSorted((a, b) => a - b)).toEqual([200, 401]);
      expect(provider.received('token')).toHaveLength(1);
    });

    it('refuses a callback after half an hour', async () => {
      const { provider, browser } = await startSite(platform, mode);
      const callback = await beginLogin(browser, '/secured');
      passTime(31 * 60_000);
      expect([(await finishLogin(browser, callback)).status, provider.received('token')]).toEqual([401, []]);
    });

    it('keeps the cookies of unfinished logins few and small', async () => {
      const { browser } = await startSite(platform, mode);
      for (let count = 0; count < 12; count++) await browser.send(`/secured?${'x'.repeat(count * 200)}`);
      expect(browser.cookies.size).toBeLessThanOrEqual(8);
      expect([...browser.cookies].flat().join('').length).toBeLessThan(5100);
      expect((await logIn(browser, '/secured')).status).toBe(200);
    });

    it('replays a POST with redirectToOriginalResource', async () => {
      const { browser } = await startSite(platform, { ...mode, redirectToOriginalResource: true });
      expect((await logIn(browser, '/secured', { form: { item: 'tea' } })).json).toEqual({ ordered: { item: 'tea' } });
    });
  });

  it('gives a script 401, and starts no login for it', async () => {
    const { app } = await startSite(platform);
    const { status, headers } = await app.request('/secured', { headers: { accept: 'application/json' } });
    expect([status, headers['set-cookie']]).toEqual([401, undefined]);
  });

  it('stands beside another provider on the same callback, and beside a form', async () => {
    const [first, second] = [await FakeProvider.start(), await FakeProvider.start()];
    const mechanisms = [
      formAuthentication(),
      openIdAuthentication({ ...first.client, name: 'first' }),
      openIdAuthentication({ ...second.client, name: 'second' }),
    ];
    const app = await startApplication(platform, { security: { mechanisms }, controllers: [SiteController] });
    for (const [mechanism, provider] of [
      ['first', first],
      ['second', second],
    ] as const) {
      const browser = new Browser(app);
      expect((await browser.get('/secured?from=form')).json).toEqual({});
      expect(await logIn(browser, `/sso?with=${mechanism}`)).toMatchObject({
        url: '/secured?from=form',
        json: { mechanism, source: provider.issuer },
      });
    }
  });

  it("keeps one tenant's code and session from another's provider", async () => {
    const other = await FakeProvider.start();
    let providerURI = '';
    const { provider, browser } = await startSite(platform, { providerURI: () => providerURI });
    providerURI = provider.issuer;
    const callback = await beginLogin(browser, '/secured');
    providerURI = other.issuer;
    expect([(await finishLogin(browser, callback)).status, other.received('token')]).toEqual([401, []]);
    expect((await logIn(browser, '/secured')).json.source).toBe(other.issuer);
    providerURI = provider.issuer;
    expect((await browser.send('/secured')).headers.location).toContain(`${provider.url}/authorize`);
  });

  it.each([
    ['yes', 'reza'],
    ['no', undefined],
  ])('carries the choice to be remembered (%s) to the callback', async (choice, name) => {
    const { browser } = await startSite(
      platform,
      { rememberMe: {} },
      { security: { rememberMeIdentityStore: inMemoryRememberMeStore() } },
    );
    expect(await logIn(browser, `/sso?with=openid&remember=${choice}`)).toMatchObject({
      url: '/',
      json: { name: 'reza' },
    });
    browser.cookies.delete('sid');
    expect((await browser.get('/public')).json.name).toBe(name);
  });
});

it.each<[object, string]>([
  [{ providerURI: undefined }, 'providerURI is required, unless providerMetadata also has issuer'],
  [{ providerURI: 'http://login.example.test' }, 'mechanisms[0].providerURI'],
  [{ clientId: undefined }, 'mechanisms[0].clientId'],
  [{ clientSecret: undefined }, 'clientSecret is required'],
  [{ responseType: 'id_token' }, 'only the code flow'],
  [{ extraParameters: { state: 'x' } }, 'extraParameters must not hold state'],
  [{ providerMetadata: { idTokenSigningAlgorithmsSupported: 'RS256,none' } }, 'never none'],
  [{ privateKey: 'not a key' }, 'privateKey must be'],
])('stops the boot for %j', async (options, message) => {
  await expect(startSite('express', options)).rejects.toThrow(message);
});
