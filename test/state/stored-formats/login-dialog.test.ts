import { describe, expect, it } from '@jest/globals';
import { startSite as startOpenIdSite } from '../../mechanisms/openid/site.js';
import { logIn, startSite } from '../sessions/setup.js';
import { platforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { finishLogin } from '../../support/fake-provider.js';
import { fixture } from '../../support/fixtures.js';

describe.each(platforms)('the cookies of a login dialog, version 1, on %s', (platform) => {
  it.each([
    ['reza', 'secret1', '/members'],
    ['alex', 'secret2', '/'],
  ])('tell whether %s is the owner of a saved post', async (name, password, location) => {
    const { browser } = await startSite(platform);
    browser.cookies.set(...(fixture('owner-cookie-v1.json').cookie as [string, string]));
    await browser.post('/members');
    expect((await logIn(browser, {}, [name, password])).headers.location).toBe(location);
  });

  it('hold what a new try of an OpenID login repeats', async () => {
    const { secret, issuer, startedAt, cookie, state } = fixture('openid-retry-v1.json');
    passTime(startedAt - Date.now());
    const setup = { script: { discovery: { issuer } }, security: { secrets: [secret] } };
    const { browser } = await startOpenIdSite(platform, { providerMetadata: { issuer } }, setup);
    browser.cookies.set(...(cookie as [string, string]));
    const params = { state, error: 'temporarily_unavailable' };
    const { headers } = await finishLogin(browser, { path: '/Callback', params, isPost: false });
    expect(new URL(headers.location!).searchParams.get('acr_values')).toBe('high');
  });
});
