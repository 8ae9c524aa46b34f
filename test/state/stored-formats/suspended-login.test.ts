import { expect, it } from '@jest/globals';
import { formAuthentication } from 'nestjs-jakarta-security';
import { CodeMechanism, nameIn, PROCEED, SCRIPT, startSite } from '../../pipeline/gate/setup.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const { session, oneRequest } = fixture('suspended-login-v1.json');
const url = '/members?from=fixture';

describeEachStore('a suspended login of version 1', ({ platform, restore }) => {
  async function open({ cookie, record }, mechanism) {
    const site = await startSite(platform, { mechanisms: [mechanism], session: await restore(record) });
    const browser = site.reset();
    browser.cookies.set('sid.login', cookie);
    return { site, browser };
  }

  it('resumes once, with its replaced caller, its session and its token', async () => {
    const { site, browser } = await open(session, formAuthentication({ rememberMe: {} }));
    expect((await browser.send('/members', { headers: SCRIPT })).json).toMatchObject({ code: 'SURVEY', version: 2 });
    expect((await browser.send('/auth/survey')).json).toEqual({ waits: 'local', data: ['survey'], returnTo: url });
    const late = browser.clone();
    const json = { name: 'local', roles: ['staff'], source: 'accounts', mechanism: 'form' };
    expect(await browser.post('/auth/survey')).toMatchObject({ url, json });
    expect((await late.post('/auth/survey')).status).toBe(404);
    browser.cookies.delete('sid');
    site.terms.decide = () => PROCEED;
    expect(await nameIn(browser)).toBe('local');
  });

  it('resumes for one request, where its mechanism keeps no session', async () => {
    const { browser } = await open(oneRequest, CodeMechanism);
    expect(await browser.post('/auth/terms')).toMatchObject({ url, json: { name: 'reza', mechanism: 'code' } });
  });
});
