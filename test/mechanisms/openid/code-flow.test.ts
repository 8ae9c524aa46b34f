import { describe, expect, it } from '@jest/globals';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { browserPlatforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { FakeProvider, logIn } from '../../support/fake-provider.js';
import { SiteController, startSite } from './site.js';

describe.each(browserPlatforms)('the code flow on %s', (platform) => {
  it.each<[string, (provider: FakeProvider) => object, number]>([
    [
      'the URL of the discovery document',
      ({ issuer }) => ({ providerURI: `${issuer}/.well-known/openid-configuration` }),
      1,
    ],
    [
      'providerMetadata alone',
      ({ issuer, url }) => ({
        providerURI: undefined,
        providerMetadata: {
          issuer,
          authorizationEndpoint: `${url}/authorize`,
          tokenEndpoint: `${url}/token`,
          jwksURI: `${url}/jwks`,
        },
      }),
      0,
    ],
  ])('finds the provider by %s', async (_name, optionsFor, discoveries) => {
    const provider = await FakeProvider.start();
    const app = await startApplication(platform, {
      security: { mechanisms: [openIdAuthentication({ ...provider.client, ...optionsFor(provider) })] },
      controllers: [SiteController],
    });
    expect((await logIn(new Browser(app), '/secured')).json.name).toBe('reza');
    expect(provider.received('discovery')).toHaveLength(discoveries);
  });

  it('keeps a login that is under way in an HttpOnly, Secure cookie without useSession', async () => {
    const { browser } = await startSite(platform, { useSession: false });
    const cookies = (await browser.send('/secured')).headers['set-cookie']!;
    expect(cookies.map((cookie) => cookie.split('; '))).toEqual([expect.arrayContaining(['HttpOnly', 'Secure'])]);
  });

  it('sends the client and the grant to the token endpoint, for a code and for a refresh', async () => {
    const { provider, app, browser } = await startSite(platform, { tokenAutoRefresh: true });
    provider.lifetime = 100;
    await logIn(browser, '/secured');
    passTime(provider.lifetime * 1000);
    expect((await browser.get('/secured')).json.name).toBe('reza');
    const client = { client_id: provider.clientId, client_secret: provider.clientSecret };
    expect(provider.received('token').map(({ params }) => params)).toMatchObject([
      { ...client, grant_type: 'authorization_code', code: expect.any(String), redirect_uri: `${app.url}/Callback` },
      { ...client, grant_type: 'refresh_token', refresh_token: provider.issued[0]!.refresh_token },
    ]);
  });

  it.each([
    ['access', ['access', 'identity', 'userinfo']],
    ['identity', ['identity', 'userinfo']],
    ['userinfo', ['userinfo']],
  ])('takes the name and groups from the first place that has them: %s', async (first, places) => {
    const claimsOf = (place) =>
      places.includes(place) ? { preferred_username: place, groups: [place] } : { preferred_username: '', groups: [] };
    const { provider, browser } = await startSite(platform);
    provider.script = {
      accessToken: (claims) => provider.sign({ ...claims, ...claimsOf('access') }),
      idClaims: claimsOf('identity'),
      userinfo: claimsOf('userinfo'),
    };
    expect((await logIn(browser, '/secured')).json).toMatchObject({ name: first, groups: [first] });
  });
});
