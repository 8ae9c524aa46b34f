import { expect, it } from '@jest/globals';
import { startSite } from '../../mechanisms/openid/site.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const { secret, issuer, login } = fixture('openid-v1.json');
const alias = fixture('openid-alias-v1.json');

describeEachStore('what version 1 stored of a sid that a refresh brought', ({ platform, restore }) => {
  it('leads a back-channel logout to the session', async () => {
    const { provider, app, browser } = await startSite(
      platform,
      { providerMetadata: { issuer }, logout: { backChannelPath: '/back' } },
      {
        script: { discovery: { issuer } },
        security: { secrets: [secret], session: await restore(login.record, alias.record) },
      },
    );
    browser.cookies.set('sid', login.cookie);
    async function nameAfterLogout(sid: string) {
      const token = await provider.sign(provider.logoutClaims({ iss: issuer, sid, sub: undefined }));
      await app.request('/back', { form: { logout_token: token } });
      return (await browser.get('/public')).json.name;
    }
    expect([await nameAfterLogout('another'), await nameAfterLogout(alias.sid)]).toEqual(['reza', undefined]);
  });
});
