import { describe, expect, test } from '@jest/globals';
import { Module } from '@nestjs/common';
import { SecurityModule } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { browserPlatforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { type FakeProvider, logIn } from '../../support/fake-provider.js';
import { startProvider, startRelyingParty, startSite } from './relying-party-site.js';

const nameInUserInfo = () =>
  startProvider({ idClaims: { preferred_username: undefined }, userinfo: { groups: undefined } });

async function expectLogin(browser: Browser, provider: FakeProvider) {
  expect(await browser.get('/Unsecured')).toMatchObject({ status: 200, json: { name: null } });
  const landing = await logIn(browser, '/Secured');
  expect(landing).toMatchObject({
    status: 200,
    url: expect.stringMatching(/^\/Callback\?/),
    json: { callback: 'reza' },
  });
  for (const page of ['/Secured', '/Unsecured'])
    expect(await browser.get(page)).toMatchObject({ status: 200, json: { name: 'reza', groups: ['bar', 'foo'] } });
  const [{ params, headers }] = provider.received('token');
  expect([params.client_secret, headers.authorization]).toEqual([provider.clientSecret, undefined]);
}

describe.each(browserPlatforms)('app-openid on %s', (platform) => {
  test('logs in with the defaults', async () => {
    const { browser, provider } = await startRelyingParty(platform, await nameInUserInfo());
    await expectLogin(browser, provider);
  });

  test("logs in with the client's settings from a provider of the application", async () => {
    const provider = await nameInUserInfo();
    const useValue = { ...provider.client, redirectURI: '${baseURL}/Callback' };
    @Module({ providers: [{ provide: 'settings', useValue }], exports: ['settings'] })
    class SettingsModule {}
    const security = SecurityModule.forRootAsync({
      imports: [SettingsModule],
      inject: ['settings'],
      useFactory: (settings) => ({ mechanisms: [openIdAuthentication(settings)] }),
    });
    await expectLogin(new Browser(await startSite(platform, { imports: [security] })), provider);
  });

  test("boots with a relative redirect URI, and the browser ends on the provider's 404", async () => {
    const { browser, provider, who } = await startRelyingParty(platform, await nameInUserInfo(), {
      redirectURI: 'invalid_callback',
    });
    const end = await fetch((await browser.get('/Secured')).headers.location!);
    expect([end.status, end.url.split('?')[0]]).toEqual([404, `${provider.url}/invalid_callback`]);
    expect((await who()).name).toBeNull();
  });
});
