import { describe, expect, it } from '@jest/globals';
import { browserPlatforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { exchanges, leave, startOAuth2Site } from './oauth2-site.js';

describe.each(browserPlatforms)('passport-oauth2 on %s', (platform) => {
  it.each([
    ['state and PKCE', { state: true, pkce: true }, {}],
    ['no state of its own', {}, {}],
    ['every URL constrained', { state: true }, { constraints: [{ urlPatterns: ['/*'], rolesAllowed: ['**'] }] }],
  ])('logs in once, in the browser that began, with %s', async (_name, options, security) => {
    const app = await startOAuth2Site(platform, options, security);
    const browser = new Browser(app);
    const callback = await leave(browser, '/private?code=coupon');
    const otherTab = await leave(browser, '/private?tab=2', 'bob');
    exchanges.count = 0;
    expect((await new Browser(app).send(callback)).status).toBe(403);
    expect((await browser.send(`${callback}x`)).status).toBe(403);
    expect(exchanges.count).toBe(0);
    expect(await browser.get(callback)).toMatchObject({
      url: '/private?code=coupon',
      json: { name: 'ann', source: 'oauth2', user: { login: 'ann' } },
    });
    expect((await browser.send(callback)).status).toBe(403);
    expect(await browser.get(otherTab)).toMatchObject({ url: '/private?tab=2', json: { name: 'bob' } });
    expect(exchanges.count).toBe(2);
  });

  it("runs the callback's controller, if there is one", async () => {
    const browser = new Browser(await startOAuth2Site(platform, { state: true, callbackURL: '/routed' }));
    expect(await browser.send(await leave(browser, '/private'))).toMatchObject({ status: 200, json: { name: 'ann' } });
  });

  it('starts no login for a public page or a script, and refuses a denied one', async () => {
    const browser = new Browser(await startOAuth2Site(platform, { state: true }));
    expect((await browser.send('/public?code=1&error=2')).status).toBe(200);
    expect((await browser.send('/private', { headers: { 'sec-fetch-dest': 'empty' } })).status).toBe(401);
    expect(browser.cookies.size).toBe(0);
    expect((await browser.send(`${await leave(browser, '/private')}&error=access_denied`)).status).toBe(401);
  });
});
