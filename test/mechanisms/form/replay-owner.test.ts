import { afterEach, describe, expect, it } from '@jest/globals';
import { Body, Controller, Injectable, Post } from '@nestjs/common';
import {
  formAuthentication,
  inMemoryRememberMeStore,
  LoginToContinue,
  RememberMe,
  SecurityContext,
  SessionRegistry,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { closeApplications, platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { ALEX, REZA, startSite } from './setup.js';

@Injectable()
@LoginToContinue()
class OneRequestMechanism {
  validateRequest(request, _response, context) {
    const name = context.getAuthParameters().credential?.caller ?? request.getParameter('j_username');
    return name ? context.notifyContainerAboutLogin(name, ['foo']) : context.doNothing();
  }
}

@Injectable()
@RememberMe({ cookieSecureOnly: false })
class RememberingMechanism extends OneRequestMechanism {}

@Controller()
class ChoiceController {
  constructor(private readonly security: SecurityContext) {}

  @Post('choose') choose(@Body('remember') remember: string) {
    const credential = new UsernamePasswordCredential('reza', 'secret1');
    return this.security.authenticate({ credential, rememberMe: remember === 'true' });
  }
}

const TOKEN = 'JREMEMBERMEID';
const logOut = (browser: Browser) => browser.post('/logout');
const revoke = ({ app }: any) => app.nest.get(SessionRegistry).revokeAll({ name: 'reza' });
const timeOut = () => passTime(31 * 60_000);
const visit = (browser: Browser) => browser.get('/servlet');
const evict = ({ app }: Browser) => new Browser(app).post('/j_security_check', REZA);
const restart = ({ cookies }: Browser) => cookies.delete('sid');
const expireToken = ({ cookies }: Browser) => cookies.delete(TOKEN);
const garble = ({ cookies }: Browser) => cookies.set('sid.owner', 'x');

const form = { mechanisms: [formAuthentication()] };
const remembering = (mechanism) => ({ mechanisms: [mechanism], rememberMeIdentityStore: inMemoryRememberMeStore() });
const rememberingForm = remembering(formAuthentication({ rememberMe: { isRememberMe: true } }));

afterEach(closeApplications);

describe.each(platforms)('a saved post on %s', (platform) => {
  async function browserAfter(security, steps) {
    const browser = new Browser(await startSite(platform, { security }));
    await browser.post('/login', REZA);
    for (const step of steps) await step(browser);
    return browser;
  }

  async function postThenLogIn(browser: Browser, account) {
    expect((await browser.post('/servlet', { pay: '1' })).text).toBe('login page');
    return (await browser.post('/login', account)).text;
  }

  it.each([
    ['a logout', form, [logOut]],
    ['two logouts', form, [logOut, logOut]],
    ['a logout, a visit and another logout', form, [logOut, visit, logOut]],
    ['a logout and a visit that times out', form, [logOut, visit, timeOut]],
    ['a timeout and a visit that times out', form, [timeOut, visit, timeOut]],
    ['a timeout, a visit and a logout', form, [timeOut, visit, logOut]],
    ['revokeAll', form, [revoke]],
    ['an eviction', { ...form, session: { maxPerCaller: 1 } }, [evict]],
    ['a restart of the browser and revokeAll', rememberingForm, [restart, revoke]],
    ['a logout with no session', remembering(RememberingMechanism), [logOut]],
    ['revokeAll with no session', remembering(RememberingMechanism), [restart, revoke]],
    ['an expired token with no session', remembering(RememberingMechanism), [restart, expireToken]],
    ['a login that lasted one request', { mechanisms: [OneRequestMechanism] }, [restart]],
  ])('is replayed for the earlier caller alone after %s', async (_, security, steps) => {
    expect(await postThenLogIn(await browserAfter(security, steps), REZA)).toBe('POST for reza');
    expect(await postThenLogIn(await browserAfter(security, steps), ALEX)).toBe('home of alex');
  });

  it("is replayed at a browser's first login, and then belongs to the latest caller", async () => {
    const browser = new Browser(await startSite(platform));
    await logOut(browser);
    expect(await postThenLogIn(browser, REZA)).toBe('POST for reza');
    await logOut(browser);
    await browser.post('/login', ALEX);
    expect([...browser.cookies.keys()]).toEqual(['sid']);
    timeOut();
    expect(await postThenLogIn(browser.clone(), REZA)).toBe('home of reza');
    expect(await postThenLogIn(browser, ALEX)).toBe('POST for alex');
  });

  it('is replayed for nobody if the cookie that names its owner is damaged', async () => {
    expect(await postThenLogIn(await browserAfter(form, [logOut, garble]), REZA)).toBe('home of reza');
  });

  it.each([
    [false, false],
    [true, true],
  ])('keeps rememberMe: %s of a login with no session after its redirect', async (rememberMe, hasCookie) => {
    const app = await startSite(platform, {
      security: remembering(RememberingMechanism),
      controllers: [ChoiceController],
    });
    const browser = new Browser(app);
    await visit(browser);
    expect((await browser.post('/choose', { remember: String(rememberMe) })).text).toBe('GET for reza');
    expect(browser.cookies.has(TOKEN)).toBe(hasCookie);
  });
});
