import { expect, it } from '@jest/globals';
import { formAuthentication } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { CodeMechanism, nameIn, Renamer, startSite } from '../../pipeline/gate/setup.js';
import { passTime } from '../../support/clock.js';
import { FakeProvider } from '../../support/fake-provider.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const { secret, issuer, replaced, renamed, parked, askedAgain } = fixture('login-steps-v1.json');

describeEachStore('what version 1 noted of login steps', ({ platform, restore }) => {
  async function open({ cookie, record }, mechanism, cookieName = 'sid') {
    const site = await startSite(platform, {
      mechanisms: [mechanism],
      secrets: [secret],
      session: await restore(record),
    });
    const browser = site.reset();
    browser.cookies.set(cookieName, cookie);
    return { site, browser };
  }

  it('keeps a replaced caller through a refresh of OpenID tokens', async () => {
    const provider = await FakeProvider.start({ discovery: { issuer }, idClaims: { iss: issuer } });
    provider.grants.refresh.set(replaced.refreshToken, { user: provider.user });
    const options = { ...provider.client, providerMetadata: { issuer }, tokenAutoRefresh: true };
    const { site, browser } = await open(replaced, openIdAuthentication(options));
    passTime(120_000);
    expect([await nameIn(browser), site.eventsOf('refresh').length]).toEqual(['local', 1]);
  });

  it('lets a session stand for the name that a wrapper gave, and for no other', async () => {
    const { browser } = await open(renamed, new Renamer(formAuthentication()));
    const { json } = await browser.send('/open', { headers: { 'x-as': 'kim' } });
    expect([json.name, await nameIn(browser)]).toEqual(['kim', null]);
  });

  it('does not ask again about a parked login', async () => {
    const { browser } = await open(parked, CodeMechanism);
    expect((await browser.send('/members')).json.name).toBe('reza');
  });

  it('does not ask the step again that replaced the caller of a suspended login', async () => {
    const { site, browser } = await open(askedAgain, formAuthentication(), 'sid.login');
    await browser.post('/auth/terms');
    expect([await nameIn(browser), site.survey.seen]).toEqual(['local', []]);
  });
});
