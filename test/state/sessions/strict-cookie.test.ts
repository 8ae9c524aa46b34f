import { describe, expect, it } from '@jest/globals';
import { formAuthentication, inMemoryRememberMeStore } from 'nestjs-jakarta-security';
import { REZA, startSite as startFormSite } from '../../mechanisms/form/setup.js';
import { startSite as startOpenIdSite } from '../../mechanisms/openid/site.js';
import { leave, startOAuth2Site } from '../../mechanisms/passport/oauth2-site.js';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { describeInChromium } from '../../support/chromium.js';
import type { RequestOptions } from '../../support/http-client.js';

const strict = { session: { cookieSameSite: 'strict' as const } };

/** A request that another site starts, with which the browser does not send the session cookie. */
async function fromAnotherSite(browser: Browser, target: string, { headers, ...options }: RequestOptions = {}) {
  const sid = browser.cookies.get('sid');
  browser.cookies.delete('sid');
  const reply = await browser.send(target, { ...options, headers: { 'sec-fetch-site': 'cross-site', ...headers } });
  if (sid && !browser.cookies.has('sid')) browser.cookies.set('sid', sid);
  return reply;
}

const callbackOf = ({ headers }) => `/callback?code=ann.&state=${new URL(headers.location).searchParams.get('state')}`;

describe.each(platforms)('a link from another site on %s', (platform) => {
  describe.each([
    ['Fetch Metadata', {}],
    ['none, as over plain http', { 'sec-fetch-site': '', 'sec-fetch-dest': '' }],
  ])('with a strict cookie and %s', (_, headers) => {
    it('leaves a form login as it is', async () => {
      const browser = new Browser(await startFormSite(platform, { security: strict }));
      await browser.post('/j_security_check', REZA);
      expect((await fromAnotherSite(browser, '/servlet', { headers })).text).toBe('login page');
      expect((await browser.get('/who')).text).toBe('reza');
    });

    it('is where the next form login returns, once', async () => {
      const browser = new Browser(await startFormSite(platform, { security: strict }));
      for (const target of ['/servlet?anonymous', '/servlet?signed-in']) {
        await fromAnotherSite(browser, target, { headers });
        expect(await browser.post('/j_security_check', REZA)).toMatchObject({ url: target, text: 'GET for reza' });
      }
      expect((await browser.post('/j_security_check', REZA)).url).toBe('/');
    });
  });

  it('leaves the session of a remembered caller as it is, and starts one on this site', async () => {
    const mechanisms = [formAuthentication({ rememberMe: { isRememberMe: true } })];
    const security = { ...strict, mechanisms, rememberMeIdentityStore: inMemoryRememberMeStore() };
    const browser = new Browser(await startFormSite(platform, { security }));
    await browser.post('/j_security_check', REZA);
    const sid = browser.cookies.get('sid');
    expect((await fromAnotherSite(browser, '/servlet')).text).toBe('GET for reza');
    expect(browser.cookies.get('sid')).toBe(sid);
    browser.cookies.delete('sid');
    expect([(await browser.get('/who')).text, browser.cookies.has('sid')]).toEqual(['reza', true]);
  });

  it('gives way to a request that was saved later', async () => {
    const browser = new Browser(await startFormSite(platform, { security: strict }));
    await fromAnotherSite(browser, '/servlet?first');
    await browser.post('/servlet?second');
    expect((await browser.post('/j_security_check', REZA)).text).toBe('POST for reza');
  });

  it.each([
    ['a strict cookie', strict, {}],
    ['a lax cookie and a post', {}, { form: {} }],
  ])('leaves a Passport login as it is with %s, and can start one', async (_, security, options) => {
    const app = await startOAuth2Site(
      platform,
      { state: true },
      {
        ...security,
        constraints: [{ urlPatterns: ['/private'], rolesAllowed: ['**'] }],
      },
    );
    const browser = new Browser(app);
    await browser.get(await leave(browser, '/private', 'bob'));
    const callback = callbackOf(await fromAnotherSite(browser, '/private', options));
    expect((await browser.get('/private')).json.name).toBe('bob');
    expect((await fromAnotherSite(browser, callback)).status).toBe(302);
    expect((await browser.get('/private')).json.name).toBe('ann');
  });

  it('finishes a Passport login that began on this site, with a strict cookie', async () => {
    const browser = new Browser(await startOAuth2Site(platform, { state: true }, strict));
    const { headers } = await fromAnotherSite(browser, await leave(browser, '/private?a=1'));
    expect(headers.location).toBe('/private?a=1');
  });
});

describeInChromium('a strict session cookie', (chromium) => {
  it.each(platforms)("lets an OpenID login come back from the provider's page on %s", async (platform) => {
    const { app, provider } = await startOpenIdSite(platform, {}, { security: strict });
    provider.script.before = {
      authorize: ({ url, params }) => (params.sure ? undefined : { body: `<a href="${url}&sure=1">Sign in</a>` }),
    };
    const target = `${app.url.replace('127.0.0.1', 'localhost')}/secured?a=1`;
    const page = await chromium.newPage();
    await page.goto(target);
    await page.click('a');
    await page.waitForURL(target, { timeout: 10_000 });
    expect(await page.innerText('body')).toContain('reza');
  });
});
