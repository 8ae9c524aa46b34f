import { describe, expect, it } from '@jest/globals';
import { inMemoryRememberMeStore } from 'nestjs-jakarta-security';
import { COOKIE, start } from '../remember-me/setup.js';
import { platforms } from '../../support/application.js';
import { loggedIn, logIn, nameIn, startSite } from './setup.js';

const ENDED = 'A'.repeat(54);
const header = (...values: unknown[]) => ({ cookie: values.map((value) => `sid=${String(value)}`).join('; ') });

describe.each(platforms)('several cookies of one name on %s', (platform) => {
  async function twoLogins() {
    const site = await startSite(platform);
    const browsers = [await loggedIn(site.app), await loggedIn(site.app, ['alex', 'secret2'])];
    const [reza, alex] = browsers.map(({ cookies }) => cookies.get('sid'));
    const nameFor = async (...values) => (await site.app.request('/servlet', { headers: header(...values) })).json.name;
    return { ...site, browsers, reza, alex, nameFor };
  }

  it('count if exactly one names a live session', async () => {
    const { reza, alex, nameFor } = await twoLogins();
    for (const other of [ENDED, 's%3Aforeign.signature', '', '"']) {
      expect([await nameFor(other, reza), await nameFor(reza, other)]).toEqual(['reza', 'reza']);
      expect(await nameFor(reza, other, alex)).toBeUndefined();
    }
  });

  it('cost the store at most eight reads', async () => {
    const { reza, store, nameFor } = await twoLogins();
    const ended = Array.from({ length: 8 }, (_, index) => String(index).repeat(43));
    expect(await nameFor(...ended.slice(1), reza)).toBe('reza');
    store.calls = [];
    expect([await nameFor(...ended, reza), store.calls]).toEqual([undefined, []]);
  });

  it('do not hide a session from a logout', async () => {
    const { app, browsers, reza, alex } = await twoLogins();
    const logOut = (headers) => app.request('/logout', { method: 'POST', headers });
    expect((await logOut({ ...header(reza, alex), 'sec-fetch-site': 'cross-site' })).status).toBe(403);
    expect(await Promise.all(browsers.map(nameIn))).toEqual(['reza', 'alex']);
    await logOut(header(ENDED, reza, alex));
    expect(await Promise.all(browsers.map(nameIn))).toEqual([undefined, undefined]);
  });

  it('do not keep a new login from sticking', async () => {
    const { browser, reza, alex, nameFor } = await twoLogins();
    await logIn(browser, header(alex, reza));
    expect(await nameFor(alex, browser.cookies.get('sid'))).toBe('reza');
  });

  it('do not hide a remember-me token from a logout', async () => {
    const app = await start(platform, inMemoryRememberMeStore());
    const { token } = await app.login();
    expect(await app.logout({ token: `other; ${COOKIE}=${token}` })).toMatchObject({ token: '' });
    expect((await app.redeem(token)).status).toBe(401);
  });
});
