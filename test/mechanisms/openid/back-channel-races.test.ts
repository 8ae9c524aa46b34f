import { describe, expect, it } from '@jest/globals';
import { inMemoryRememberMeStore } from 'nestjs-jakarta-security';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { type Json, logIn } from '../../support/fake-provider.js';
import { SlowRecords } from '../../support/slow-records.js';
import { startSite } from './site.js';

const HOUR = 3_600_000;

describe.each(platforms)('a back-channel logout on %s', (platform) => {
  async function start() {
    const store = new SlowRecords();
    const { provider, app, browser } = await startSite(
      platform,
      { tokenAutoRefresh: true, rememberMe: {}, logout: { backChannelPath: '/back' } },
      {
        script: { idClaims: { sid: 'first' } },
        security: {
          session: { store, idleTimeoutSeconds: 2 * 3600 },
          secrets: ['a secret for this test, of some length'],
          rememberMeIdentityStore: inMemoryRememberMeStore(),
        },
      },
    );
    const status = async (visitor = browser) =>
      (await visitor.send('/secured', { headers: { 'sec-fetch-dest': 'empty' } })).status;
    const logOut = async (claims: Json) => {
      const form = { logout_token: await provider.sign(provider.logoutClaims(claims)) };
      expect((await app.request('/back', { form })).status).toBe(200);
    };
    const refresh = (idClaims: Json) => {
      provider.script.idClaims = idClaims;
      passTime(HOUR);
      return status();
    };
    /** The logout comes after the provider has made its tokens, and before they arrive. */
    const overtake = (claims: Json) => {
      provider.script.idToken = async (idClaims) => {
        provider.script.idToken = undefined;
        await logOut(claims);
        return provider.sign(idClaims);
      };
    };
    return { app, store, browser, status, logOut, refresh, overtake };
  }

  it.each<[Json[], Json, number]>([
    [[{ sid: 'second' }], { sid: 'second', sub: undefined }, 401],
    [[{ sid: 'second' }], { sid: 'second' }, 401],
    [[{ sid: 'second' }], { sid: 'first' }, 401],
    [[{ sid: 'second' }], { sid: 'another' }, 200],
    [[{ sid: 'second' }, { sid: undefined }, { sid: undefined }], { sid: 'second' }, 401],
    [[{ sid: 'second', preferred_username: 'renamed' }], { sid: 'second' }, 401],
    [[{ sid: undefined, preferred_username: 'renamed' }], { sid: 'first' }, 401],
    [[{ sid: undefined, preferred_username: 'renamed' }], { sid: 'another' }, 200],
  ])('after refreshes with %j, for %j, leaves %i', async (refreshes, claims, expected) => {
    const { browser, status, logOut, refresh } = await start();
    await logIn(browser, '/secured');
    for (const idClaims of refreshes) expect(await refresh(idClaims)).toBe(200);
    await logOut(claims);
    expect(await status()).toBe(expected);
  });

  it.each<[Json, number]>([
    [{ sid: 'second' }, 401],
    [{ sid: 'first' }, 401],
    [{}, 401],
    [{ sid: 'another' }, 200],
  ])('for %j, during a refresh that changes the sid, leaves %i', async (claims, expected) => {
    const { browser, status, refresh, overtake } = await start();
    await logIn(browser, '/secured');
    overtake(claims);
    expect([await refresh({ sid: 'second' }), await status()]).toEqual([expected, expected]);
  });

  it('wins while a renamed session is being filed anew', async () => {
    const { store, browser, status, logOut, refresh } = await start();
    await logIn(browser, '/secured');
    const { create } = store;
    store.create = async (record) => {
      if (record.kind === 'login') await logOut({ sid: 'first' });
      return create(record);
    };
    expect([await refresh({ sid: 'first', preferred_username: 'renamed' }), await status()]).toEqual([401, 401]);
  });

  it.each<[Json, number]>([
    [{ sid: 'first', sub: undefined }, 401],
    [{}, 401],
    [{ sid: 'another' }, 200],
  ])('for %j, while the callback runs, leaves %i, and the next login stands', async (claims, expected) => {
    const { app, browser, status, overtake } = await start();
    overtake(claims);
    await logIn(browser, '/secured');
    expect(await status()).toBe(expected);
    const next = new Browser(app);
    await logIn(next, '/secured');
    expect(await status(next)).toBe(200);
  });
});
