import { describe, expect, it } from '@jest/globals';
import { browserPlatforms } from '../../support/application.js';
import { beginLogin, finishLogin, logIn } from '../../support/provider-login.js';
import { startSite } from './site.js';

describe.each(browserPlatforms)("a provider's post on %s", (platform) => {
  it.each(['code=other', 'state=other', 'iss=https://other.example', 'error=access_denied'])(
    'finishes a form_post login, whose URL has %s',
    async (query) => {
      const { browser } = await startSite(platform, { responseMode: 'form_post' });
      const callback = await beginLogin(browser, '/secured');
      const reply = await finishLogin(browser, { ...callback, path: `${callback.path}?${query}` });
      expect(reply.json).toMatchObject({ name: 'reza' });
    },
  );

  it('logs out by the posted token, not by one in the URL', async () => {
    const { provider, app, browser } = await startSite(platform, { logout: { backChannelPath: '/ended' } });
    await logIn(browser, '/secured');
    const token = await provider.sign(provider.logoutClaims());
    const post = async (inQuery: string, logout_token: string) => [
      (await app.request(`/ended?logout_token=${inQuery}`, { form: { logout_token } })).status,
      (await browser.send('/public')).json.name,
    ];
    expect(await post(token, 'broken')).toEqual([400, 'reza']);
    expect(await post('broken', token)).toEqual([200, undefined]);
  });
});
