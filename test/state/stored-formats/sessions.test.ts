import { expect, it } from '@jest/globals';
import type { SessionRecord } from 'nestjs-jakarta-security';
import { BADGE, Employee, EmployeeMechanism, logIn, startSite } from '../sessions/setup.js';
import { fixture } from '../../support/fixtures.js';
import { describeEachStore } from './setup.js';

const { login, savedRequest } = fixture('session-v1.json');
const replay = fixture('session-replay-v1.json');
const REPLAYED = { name: 'reza', body: { note: 'héllo' } };

describeEachStore('a session of version 1', ({ platform, restore }) => {
  async function browserOf({ cookie, records }: { cookie: string; records: [SessionRecord] }, security = {}) {
    const { browser } = await startSite(platform, { session: await restore(...records), ...security });
    browser.cookies.set('sid', cookie);
    return browser;
  }

  it('gives its caller, with their principal', async () => {
    const browser = await browserOf(login, { mechanisms: [EmployeeMechanism], principalTypes: [Employee] });
    expect((await browser.send('/badge')).text).toBe(BADGE);
    expect((await browser.send('/members')).status).toBe(200);
  });

  it('gives its saved request, with the body', async () => {
    const browser = await browserOf(savedRequest);
    const { location } = (await logIn(browser)).headers;
    expect(location).toBe('/members?page=2');
    expect((await browser.get(location!)).json).toEqual(REPLAYED);
  });

  it('replays the request that its login released, once', async () => {
    const browser = await browserOf(replay);
    expect((await browser.send('/members?page=2')).json).toEqual(REPLAYED);
    expect((await browser.send('/members?page=2')).json).toEqual({ name: 'reza' });
  });
});
