import { describe, expect, it } from '@jest/globals';
import { SessionRegistry } from 'nestjs-jakarta-security';
import { browserPlatforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { logIn } from '../../support/fake-provider.js';
import { startSite } from './site.js';

describe.each(browserPlatforms)('on %s', (platform) => {
  async function loggedIn(options, script = {}, lifetime = 100) {
    const site = await startSite(platform, options, { script });
    site.provider.lifetime = lifetime;
    await logIn(site.browser, '/secured');
    const refreshes = () =>
      site.provider.received('token').filter(({ params }) => params.grant_type === 'refresh_token').length;
    const name = async () => (await site.browser.send('/public')).json.name;
    return { ...site, refreshes, name };
  }

  describe('expired tokens', () => {
    it('are ignored by default', async () => {
      const { name, refreshes } = await loggedIn({});
      passTime(200_000);
      expect([await name(), refreshes()]).toEqual(['reza', 0]);
    });

    it.each([
      ['accessTokenExpiry', { tokens: { expires_in: 500 } }, 500],
      ['identityTokenExpiry', { tokens: { expires_in: 20 } }, 100],
    ])('end the session with %s, ten seconds early', async (flag, script, seconds) => {
      const { name } = await loggedIn({ logout: { [flag]: true } }, script);
      passTime((seconds - 15) * 1000);
      expect(await name()).toBe('reza');
      passTime(6000);
      expect(await name()).toBeUndefined();
    });

    it('are refreshed once for parallel requests, with the groups read anew', async () => {
      const { provider, browser, refreshes } = await loggedIn({ tokenAutoRefresh: true });
      provider.user = { ...provider.user, groups: ['promoted'] };
      passTime(95_000);
      const replies = await Promise.all(Array.from({ length: 20 }, () => browser.send('/secured')));
      expect([new Set(replies.map(({ json }) => String(json.groups))), refreshes()]).toEqual([
        new Set(['promoted']),
        1,
      ]);
    });

    it('are not refreshed on every request when they live less than tokenMinValidity', async () => {
      const { name, refreshes } = await loggedIn({ tokenAutoRefresh: true, tokenMinValidity: 600_000 });
      expect([await name(), await name(), refreshes()]).toEqual(['reza', 'reza', 0]);
    });

    it('may be refreshed with no ID token and no new refresh token, and UserInfo then has the groups', async () => {
      const { provider, browser, name, refreshes } = await loggedIn({ tokenAutoRefresh: true });
      provider.script.tokens = { id_token: undefined, refresh_token: undefined };
      provider.user = { ...provider.user, groups: ['demoted'] };
      for (const count of [1, 2]) {
        passTime(101_000);
        expect([(await browser.send('/secured')).json.groups, await name(), refreshes()]).toEqual([
          ['demoted'],
          'reza',
          count,
        ]);
      }
    });

    it('let a caller whom a refresh has renamed be revoked by the new name', async () => {
      const { provider, app, name } = await loggedIn({ tokenAutoRefresh: true });
      provider.user = { ...provider.user, preferred_username: 'reza2' };
      passTime(101_000);
      expect(await name()).toBe('reza2');
      expect([await app.nest.get(SessionRegistry).revokeAll({ name: 'reza2' }), await name()]).toEqual([1, undefined]);
    });

    it.each([
      ['is refused', {}, (provider) => provider.grants.refresh.clear()],
      ['has no token to use', { tokens: { refresh_token: undefined } }, () => {}],
    ])('end the session if the refresh %s', async (_title, script, spoil) => {
      const { provider, app, browser } = await loggedIn({ tokenAutoRefresh: true }, script);
      spoil(provider);
      passTime(101_000);
      expect((await browser.send('/secured')).headers.location).toContain(`${provider.url}/authorize`);
      expect(await app.nest.get(SessionRegistry).list({ name: 'reza' })).toEqual([]);
    });

    it('keep the session while the provider refuses the client secret', async () => {
      const { provider, browser, name } = await loggedIn({ tokenAutoRefresh: true });
      const { clientSecret } = provider;
      provider.clientSecret = 'another';
      passTime(101_000);
      expect((await browser.send('/secured')).status).toBe(503);
      provider.clientSecret = clientSecret;
      expect(await name()).toBe('reza');
    });

    it.each(['token', 'userinfo'])('keep the session through an outage of the %s endpoint', async (endpoint) => {
      const { provider, browser, name } = await loggedIn(
        { tokenAutoRefresh: true },
        { idClaims: { groups: undefined } },
      );
      provider.script.faults = { [endpoint]: 'error' };
      passTime(101_000);
      expect([(await browser.send('/secured')).status, await name()]).toEqual([503, undefined]);
      provider.script.faults = {};
      expect((await browser.send('/secured')).json.groups).toEqual(['foo', 'bar']);
    });
  });

  describe('logout', () => {
    it.each([
      [
        { notifyProvider: true, redirectURI: '${baseURL}/public' },
        {},
        /\/logout\?id_token_hint=ey.*post_logout_redirect_uri=http.*public&client_id/,
      ],
      [
        { notifyProvider: true, redirectURI: '/public' },
        { discovery: { end_session_endpoint: undefined } },
        /^http.*\/public$/,
      ],
      [{ redirectURI: 'https://elsewhere.test/' }, {}, /^https:\/\/elsewhere\.test\/$/],
      [{}, {}, /\/authorize\?/],
    ])('with %j and %j goes to %s', async (logout, script, location) => {
      const { browser, name } = await loggedIn({ logout }, script);
      expect((await browser.clone().send('/logout', { method: 'POST' })).headers.location).toMatch(location);
      expect(await name()).toBeUndefined();
    });

    it('by the back channel ends the named session only, and a repeated token no later one', async () => {
      const { provider, app, name } = await loggedIn({ logout: { backChannelPath: '/logout/provider' } });
      const post = async (logout_token: string) =>
        (await app.request('/logout/provider', { form: { logout_token } })).status;
      const other = new Browser(app);
      const otherName = async () => (await other.send('/public')).json.name;
      await logIn(other, '/secured');
      const { sid } = provider.grants.access.get(provider.issued[0]!.access_token)!;
      expect([
        await post(await provider.sign(provider.logoutClaims({ sid }))),
        await name(),
        await otherName(),
      ]).toEqual([200, undefined, 'reza']);

      const forAll = await provider.sign(provider.logoutClaims());
      expect([await post(forAll), await otherName()]).toEqual([200, undefined]);
      await logIn(other, '/secured');
      expect([await post(forAll), await otherName()]).toEqual([200, 'reza']);
    });
  });
});
