import { expect, it } from '@jest/globals';
import { formAuthentication } from 'nestjs-jakarta-security';
import { CodeMechanism, nameIn, PROCEED, SCRIPT, startSite } from '../../pipeline/gate/setup.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const { session, oneRequest } = fixture('suspended-login-v1.json');
const url = '/members?from=fixture';

describeEachStore('a suspended login of version 1', ({ platform, restore }) => {
  async function open({ cookie, record }, mechanism) {
    const shared = await restore(record);
    const site = await startSite(platform, { mechanisms: [mechanism], session: shared });
    const browser = site.reset();
    browser.cookies.set('sid.login', cookie);
    return { site, browser, shared };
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

  it('resumes once when requests to two nodes race', async () => {
    const { site, browser, shared } = await open(session, formAuthentication({ rememberMe: {} }));
    const other = await startSite(platform, { mechanisms: [formAuthentication({ rememberMe: {} })], session: shared });
    other.reset();
    const racers = Array.from({ length: 8 }, (_, index) => browser.clone(index % 2 ? site.app : other.app));
    const replies = await Promise.all(
      racers.map((racer) => racer.send('/auth/survey', { method: 'POST', headers: SCRIPT })),
    );
    expect(replies.map(({ status }) => status).filter((status) => status !== 401 && status !== 404)).toEqual([200]);
    expect([...site.eventsOf('login'), ...other.eventsOf('login')]).toMatchObject([{ name: 'local' }]);
  });

  it('resumes for one request, where its mechanism keeps no session', async () => {
    const { browser } = await open(oneRequest, CodeMechanism);
    expect(await browser.post('/auth/terms')).toMatchObject({ url, json: { name: 'reza', mechanism: 'code' } });
  });
});
