import { beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { formAuthentication, inMemoryRememberMeStore } from 'nestjs-jakarta-security';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { byForm, nameIn, PROCEED, SCRIPT, type Site, startSite } from './setup.js';

const REMEMBER = { j_remember_me: 'on' };
const ALEX = { j_username: 'alex', j_password: 'secret2' };
const resume = (browser: Browser, step = 'terms', headers = {}) =>
  browser.send(`/auth/${step}`, { method: 'POST', headers: { ...SCRIPT, ...headers } });

describe.each(platforms)('a suspended login on %s', (platform) => {
  const security = () => ({ mechanisms: [formAuthentication({ rememberMe: { cookieName: 'remember' } })] });
  const rememberMeIdentityStore = inMemoryRememberMeStore();
  let site: Site;
  let browser: Browser;
  beforeAll(async () => {
    site = await startSite(platform, { ...security(), rememberMeIdentityStore, session: { maxPerCaller: 2 } });
  });
  beforeEach(async () => {
    site.store.isDown = false;
    // Sessions from a test that moved the clock would outrank this one's under the cap.
    await site.registry.revokeAll({ name: 'reza' });
    browser = site.reset();
  });

  async function loggedIn(more = {}) {
    site.terms.decide = () => PROCEED;
    const other = new Browser(site.app);
    await byForm(other, more);
    site.terms.decide = undefined;
    return other;
  }

  it('shows itself to its own feature alone', async () => {
    await browser.get('/members?tab=2');
    await byForm(browser);
    expect((await browser.send('/auth/terms')).json).toEqual({
      waits: 'reza',
      data: ['terms'],
      returnTo: '/members?tab=2',
    });
    expect((await resume(browser, 'survey')).status).toBe(404);
    expect((await resume(new Browser(site.app))).status).toBe(404);
    expect((await resume(browser)).json).toEqual({ caller: { name: 'reza', roles: ['foo', 'bar'] } });
  });

  it('answers a script that logs in with the code', async () => {
    const options = { body: { name: 'reza', password: 'secret1' }, headers: SCRIPT };
    expect(await browser.send('/sign-in', options)).toMatchObject({ status: 401, json: { code: 'TERMS' } });
    expect((await resume(browser)).status).toBe(200);
    expect(await nameIn(browser)).toBe('reza');
  });

  it('resumes once under a race, on either node', async () => {
    const second = await startSite(platform, { ...security(), session: { store: site.store } });
    second.reset();
    await byForm(browser);
    const racers = Array.from({ length: 8 }, (_, index) => browser.clone(index % 2 ? site.app : second.app));
    const statuses = (await Promise.all(racers.map((racer) => resume(racer)))).map(({ status }) => status);
    expect(statuses.filter((status) => status !== 401 && status !== 404)).toEqual([200]);
    expect((await Promise.all(racers.map(nameIn))).filter(Boolean)).toEqual(['reza']);

    await byForm(browser);
    expect((await resume(browser.clone(second.app))).status).toBe(200);
    expect((await resume(browser)).status).toBe(404);
  });

  it('passes a later step, which may suspend it again or refuse it', async () => {
    site.survey.decide = undefined;
    await browser.get('/members?tab=2');
    await byForm(browser);
    const earlier = browser.clone();
    expect(await browser.post('/auth/terms')).toMatchObject({ url: '/survey', json: { name: null } });
    expect([(await resume(browser)).status, (await resume(earlier, 'survey')).status]).toEqual([404, 404]);
    expect(await browser.post('/auth/survey')).toMatchObject({ url: '/members?tab=2', json: { name: 'reza' } });

    await byForm(earlier);
    site.survey.decide = () => ({ action: 'refuse', reason: 'no' });
    expect(await resume(earlier)).toMatchObject({ status: 403, json: { code: 'NOT_ALLOWED' } });
    expect(await nameIn(earlier)).toBeNull();
  });

  it.each([
    [undefined, 290, 200],
    [undefined, 301, 404],
    [600, 590, 200],
    [10, 11, 404],
  ])('with a lifetime of %s, after %i seconds, gets %i', async (lifetimeSeconds, seconds, status) => {
    site.terms.decide = () => ({ ...site.terms.suspension, lifetimeSeconds });
    await byForm(browser);
    passTime(seconds * 1000);
    expect((await resume(browser)).status).toBe(status);
  });

  it.each<[string, () => Promise<unknown>, number]>([
    ["another caller's revocation", () => site.registry.revokeAll({ name: 'alex' }), 200],
    ['a revocation', () => site.registry.revokeAll({ name: 'reza' }), 404],
    ['a logout', () => browser.clone().post('/logout'), 404],
    ['a new login', () => byForm(browser.clone(), ALEX), 404],
  ])('after %s', async (_name, happen, status) => {
    await byForm(browser);
    await happen();
    expect((await resume(browser)).status).toBe(status);
  });

  it.each(['reza', 'local'])('ends if %s is revoked after a step has replaced the caller', async (name) => {
    const caller = { principal: { name: 'local' }, groups: [], source: 'accounts' };
    site.terms.decide = () => ({ action: 'proceed', caller });
    site.survey.decide = undefined;
    await byForm(browser);
    expect((await browser.send('/auth/survey')).json.waits).toBe('local');
    await site.registry.revokeAll({ name });
    expect((await resume(browser, 'survey')).status).toBe(404);
  });

  it('is not resumed by another site', async () => {
    await byForm(browser);
    expect((await resume(browser, 'terms', { 'sec-fetch-site': 'cross-site' })).status).toBe(403);
    expect((await resume(browser)).status).toBe(200);
  });

  it.each(['', 'x', '%', 'x'.repeat(43), 'x'.repeat(4000)])('is not found by a made-up cookie %#', async (value) => {
    browser.cookies.set('sid.login', value);
    expect([(await resume(browser)).status, (await browser.get('/members')).text]).toEqual([
      404,
      expect.stringContaining('null'),
    ]);
  });

  it('is no session, and its record shows nobody', async () => {
    await byForm(browser);
    const record = site.store.written.at(-1);
    expect(record).toMatchObject({ kind: 'suspended', tags: [], payload: expect.stringMatching(/^v1\.[\w-]+$/) });
    expect(JSON.stringify(record)).not.toContain(browser.cookies.get('sid.login'));
    const other = new Browser(site.app);
    other.cookies.set('sid', browser.cookies.get('sid.login')!);
    expect(await nameIn(other)).toBeNull();
  });

  it('waits through an outage, during which public pages go on', async () => {
    await byForm(browser);
    site.store.isDown = true;
    const replies = [await browser.send('/open'), await browser.send('/members'), await resume(browser)];
    expect(replies.map(({ status }) => status)).toEqual([200, 503, 503]);
    site.store.isDown = false;
    expect((await resume(browser)).status).toBe(200);
  });

  it("hides the browser's earlier login, and ends it on resuming", async () => {
    browser = await loggedIn({ ...ALEX, ...REMEMBER });
    const [session, token] = [browser.clone(), browser.clone()];
    token.cookies.delete('sid');
    await byForm(browser);
    expect([await nameIn(browser), await nameIn(session)]).toEqual([null, 'alex']);
    await resume(browser);
    site.terms.decide = () => PROCEED;
    expect([await nameIn(browser), await nameIn(session), await nameIn(token)]).toEqual(['reza', null, null]);
  });

  it('counts against the cap on sessions only once it has resumed', async () => {
    const oldest = await loggedIn();
    passTime(1000);
    await loggedIn();
    await byForm(browser);
    expect(await nameIn(oldest)).toBe('reza');
    await resume(browser);
    expect(await nameIn(oldest)).toBeNull();
  });

  it('sends the post that it interrupted, once, however long it has waited', async () => {
    await browser.post('/members', { note: 'hello' });
    await byForm(browser);
    passTime(280_000);
    expect((await browser.post('/auth/terms')).json).toMatchObject({ method: 'POST', body: { note: 'hello' } });
    expect((await browser.get('/members')).json.method).toBe('GET');
    site.terms.decide = () => PROCEED;
    expect((await byForm(browser)).url).toBe('/');
  });

  it('gets its remember-me token only once it has resumed', async () => {
    await byForm(browser, REMEMBER);
    expect(browser.cookies.has('remember')).toBe(false);
    await resume(browser);
    browser.cookies.delete('sid');
    site.terms.decide = ({ caller }) => (caller.remembered ? PROCEED : site.terms.suspension);
    expect(await nameIn(browser)).toBe('reza');
  });

  it('may be a remember-me login, which returns to the first protected page', async () => {
    browser = await loggedIn(REMEMBER);
    browser.cookies.delete('sid');
    expect(await nameIn(browser)).toBeNull();
    expect((await browser.get('/members?tab=3')).url).toBe('/terms');
    expect((await browser.get('/members?tab=4')).url).toBe('/terms');
    expect(await browser.post('/auth/terms')).toMatchObject({ url: '/members?tab=3', json: { name: 'reza' } });
    expect(site.terms.seen.map(({ caller }) => caller.remembered)).toEqual([false, true]);
  });

  it('leads to the login page again after a step has refused a remember-me login', async () => {
    browser = await loggedIn(REMEMBER);
    browser.cookies.delete('sid');
    site.terms.decide = () => ({ action: 'refuse', reason: 'no' });
    expect((await browser.send('/members')).status).toBe(403);
    expect(await browser.get('/members')).toMatchObject({ status: 200, json: { name: null } });
  });

  it.each([
    ['no page', undefined, false],
    ['a page that needs a caller', '/members', true],
  ])('gives a navigation the 401 with %s', async (_name, page, warns) => {
    site.terms.decide = () => ({ action: 'suspend', code: 'TERMS', page });
    expect(await byForm(browser)).toMatchObject({ status: 401, json: { code: 'TERMS' } });
    expect(site.app.logs.join().includes('Make that page public')).toBe(warns);
  });

  const suspend = (more) => () => ({ action: 'suspend', code: 'TERMS', ...more });
  const replace = (more) => () => ({ action: 'proceed', caller: { principal: 'local', ...more } });
  it.each<[string, (login) => unknown, string]>([
    ['throws', () => Promise.reject(new Error('the step broke')), 'the step broke'],
    ['gives nothing', () => undefined, 'features[0].loginStep()'],
    ['gives an unknown action', () => ({ action: 'allow' }), 'loginStep().action'],
    ['misspells a field', () => ({ action: 'proceed', user: {} }), 'loginStep().user'],
    ['gives a null caller', () => ({ action: 'proceed', caller: null }), 'loginStep().caller'],
    ['gives roles', replace({ roles: ['admin'] }), 'Give it groups'],
    ['gives a blank name', replace({ principal: ' ' }), 'not blank'],
    ['gives one group as text', replace({ groups: 'admin' }), 'Groups must be'],
    ["names another site's page", suspend({ page: '//elsewhere.test' }), 'loginStep().page'],
    ['asks for a day', suspend({ lifetimeSeconds: 86_400 }), 'lifetimeSeconds'],
    ['keeps too much', suspend({ data: 'x'.repeat(17_000) }), '16 KiB'],
  ])('is never made by a step that %s', async (_name, decide, logged) => {
    site.terms.decide = decide;
    site.app.logs.length = 0;
    expect((await byForm(browser, REMEMBER)).status).toBe(500);
    expect([[...browser.cookies.keys()], site.eventsOf('login')]).toEqual([[], []]);
    expect(site.app.logs.join()).toContain(logged);
  });
});
