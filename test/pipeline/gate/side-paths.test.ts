import { beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { Controller, Post, Req } from '@nestjs/common';
import { formAuthentication, SecurityContext } from 'nestjs-jakarta-security';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { defineMechanism, withInterceptors } from 'nestjs-jakarta-security/extend';
import { platforms } from '../../support/application.js';
import type { Browser } from '../../support/browser.js';
import { byForm, CodeMechanism, nameIn, PROCEED, Renamer, SCRIPT, type Site, startSite } from './setup.js';

/** With its interceptor inside whatever wraps it. */
function parking() {
  const plain = {
    validateRequest: (request, response, context) => new CodeMechanism().validateRequest(request, response, context),
  };
  return defineMechanism(
    {},
    (_host, path) => withInterceptors(plain, { loginToContinue: {} }, path),
    () => ({ name: 'code' }),
  );
}

class HeaderStrategy {
  authenticate(this: any, { headers }) {
    return headers['x-user'] ? this.success({ login: headers['x-user'] }, { of: headers['x-user'] }) : this.fail();
  }
}

@Controller()
class PassportPages {
  constructor(private readonly security: SecurityContext) {}

  @Post('user')
  user(@Req() request) {
    return [this.security.getCaller()?.name ?? null, request.user?.login ?? null, request.authInfo?.of ?? null];
  }

  @Post('switch')
  async switch(@Req() request) {
    await this.security.authenticate({ newAuthentication: true }).catch(() => undefined);
    return this.user(request);
  }
}

const as = (name?: string) => ({ headers: { ...(name && { 'x-as': name }) } });
const nameAs = async (browser: Browser, name?: string) => (await browser.send('/open', as(name))).json.name;
const formAs = (browser: Browser, headers: object, more = {}) =>
  browser.send('/j_security_check', { form: { j_username: 'reza', j_password: 'secret1', ...more }, headers });

describe.each(platforms)('the ways around a login step on %s', (platform) => {
  let site: Site;
  let browser: Browser;
  beforeAll(async () => {
    const mechanisms = [new Renamer(formAuthentication({ rememberMe: { cookieName: 'remember' } }))];
    site = await startSite(platform, { mechanisms });
  });
  beforeEach(() => void (browser = site.reset()));
  const stopOnly = (name: string, { terms } = site) =>
    (terms.decide = ({ caller }) => (caller.name === name && !caller.remembered ? terms.suspension : PROCEED));

  it.each([
    ['alex', null],
    ['kim', 'kim'],
  ])('asks about %s, whom a wrapper names over a session', async (name, seen) => {
    stopOnly('alex');
    await byForm(browser);
    expect([await nameAs(browser, name), await nameIn(browser)]).toEqual([seen, 'reza']);
  });

  it('does not ask again when a wrapper only changes the groups', async () => {
    stopOnly('alex');
    await byForm(browser);
    const { json } = await browser.send('/members', { headers: { 'x-group': 'extra' } });
    expect([json.name, json.roles, site.terms.seen.length]).toEqual(['reza', ['extra'], 1]);
  });

  it('lets a session stand only for the name that the steps saw, however long it has waited', async () => {
    await formAs(browser, { 'x-as': 'kim' });
    await browser.send('/auth/terms', { method: 'POST' });
    expect([await nameAs(browser, 'kim'), site.terms.seen.length]).toEqual(['kim', 1]);
    expect(await nameIn(browser)).toBeNull();
    await browser.send('/open', { headers: { 'x-as': 'kim', 'x-keep': 'reza' } });
    expect(await nameIn(browser)).toBeNull();
  });

  it('asks about a caller whom a wrapper has only registered', async () => {
    stopOnly('alex');
    await formAs(browser, { 'x-keep': 'alex' });
    expect(await nameIn(browser)).toBeNull();
  });

  it.each([
    ['kim', false],
    ['reza', true],
  ])("issues reza's remember-me token only if the steps saw reza: %s", async (name, isIssued) => {
    site.terms.decide = () => PROCEED;
    site.app.logs.length = 0;
    await formAs(browser, { 'x-as': name }, { j_remember_me: 'on' });
    expect(browser.cookies.has('remember')).toBe(isIssued);
    expect(site.app.logs.join().includes('No remember-me token')).toBe(!isIssued);
  });

  it('lets a login of one request stand only for the name that the steps saw', async () => {
    const mechanisms = [new Renamer(parking())];
    const own = await startSite(platform, { mechanisms });
    for (const [name, status] of [
      ['kim', 200],
      [undefined, 401],
    ] as const) {
      browser = own.reset();
      stopOnly('reza', own);
      await browser.get('/members');
      await browser.send('/j_security_check', { form: { code: 'right' }, ...as('kim') });
      expect((await browser.send('/members', as(name))).status).toBe(status);
    }
  });

  it("shows nothing of a Passport strategy's user whom a step has refused", async () => {
    const toCaller = (user: { login: string }) => ({ name: user.login });
    const strategy = new HeaderStrategy();
    const mechanisms = [passportAuthentication({ name: 'header', strategy, toCaller, autoApplySession: true })];
    const own = await startSite(platform, { mechanisms, secrets: ['s'.repeat(40)] }, { controllers: [PassportPages] });
    browser = own.reset();
    own.terms.decide = ({ caller }) => (caller.name === 'alex' ? { action: 'refuse', reason: 'no' } : PROCEED);
    const seen = async (path: string, user: string) =>
      (await browser.send(path, { method: 'POST', headers: { ...SCRIPT, 'x-user': user } })).json;
    expect(await seen('/user', 'alex')).toEqual([null, null, null]);
    expect(await seen('/user', 'reza')).toEqual(['reza', 'reza', 'reza']);
    expect(await seen('/switch', 'alex')).toEqual(['reza', 'reza', null]);
    expect(await seen('/switch', 'kim')).toEqual(['kim', 'kim', 'kim']);
  });

  it('ends a suspended login at logout though another cookie has its name', async () => {
    await byForm(browser);
    const cookie = `sid.login=other; sid.login=${browser.cookies.get('sid.login')}`;
    await browser.clone().send('/logout', { method: 'POST', headers: { cookie } });
    expect((await browser.send('/auth/terms', { method: 'POST' })).status).toBe(404);
  });

  describe('when a later step replaces the caller', () => {
    const local = { principal: 'local', source: 'accounts' };

    it('asks the earlier steps about the new one, and not the replacing step again', async () => {
      stopOnly('local');
      site.survey.decide = () => ({ action: 'proceed', caller: local });
      expect(await byForm(browser)).toMatchObject({ url: '/terms', json: { name: null } });
      await browser.post('/auth/terms');
      expect([await nameIn(browser), site.survey.seen.length]).toEqual(['local', 1]);
    });

    it('comes to an end if each of two steps names someone else', async () => {
      site.terms.decide = ({ caller }) => ({ action: 'proceed', caller: { principal: `${caller.name}-a` } });
      site.survey.decide = ({ caller }) => ({ action: 'proceed', caller: { principal: `${caller.name}-b` } });
      await byForm(browser);
      expect(await nameIn(browser)).toBe('reza-a-b');
    });

    it('does not ask them again for other groups alone', async () => {
      site.terms.decide = () => PROCEED;
      site.survey.decide = ({ caller: { principal, source, uniqueId } }) => ({
        action: 'proceed',
        caller: { principal, source, uniqueId, groups: ['extra'] },
      });
      await byForm(browser);
      expect([await nameIn(browser), site.terms.seen.length]).toEqual(['reza', 1]);
    });
  });

  it.each([
    ['same-site', 403, 'NOT_ALLOWED'],
    ['same-origin', 200, undefined],
  ])('shows a suspended login to a %s script with %i', async (from, status, code) => {
    await byForm(browser);
    const reply = await browser.send('/auth/terms', { headers: { ...SCRIPT, 'sec-fetch-site': from } });
    expect([reply.status, reply.json.code]).toEqual([status, code]);
  });
});
