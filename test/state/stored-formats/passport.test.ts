import { expect, it } from '@jest/globals';
import { startOAuth2Site } from '../../mechanisms/passport/oauth2-site.js';
import { Browser } from '../../support/browser.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const pending = fixture('passport-pending-v1.json');
const user = fixture('passport-user-v1.json');
const NEWER = 'a-newer-secret-that-has-been-put-in-front';

describeEachStore('what version 1 stored for Passport', ({ platform, restore }) => {
  async function browserOf({ cookie, record }, secrets = [NEWER]) {
    const security = { session: await restore(record), secrets };
    const browser = new Browser(await startOAuth2Site(platform, { state: true, pkce: true }, security));
    browser.cookies.set('sid', cookie);
    return browser;
  }

  // The provider takes a code only with the PKCE verifier that the strategy left in the stored login.
  it('finishes each login that was under way, once', async () => {
    const browser = await browserOf(pending);
    const { ann, bob } = pending.callbacks;
    expect(await browser.get(ann)).toMatchObject({ url: '/private?from=fixture', json: { name: 'ann' } });
    expect((await browser.send(ann)).status).toBe(403);
    expect(await browser.get(bob)).toMatchObject({ url: '/private?tab=2', json: { name: 'bob' } });
  });

  it("opens a session's user only with the secret that sealed it", async () => {
    const seenWith = async (secrets) => (await (await browserOf(user, secrets)).send('/private')).json;
    expect(await seenWith([NEWER, user.secret])).toEqual({ name: 'ann', source: 'oauth2', user: { login: 'ann' } });
    const withdrawn = await seenWith([NEWER]);
    expect([withdrawn.name, withdrawn.user.login]).toEqual(['ann', undefined]);
  });
});
