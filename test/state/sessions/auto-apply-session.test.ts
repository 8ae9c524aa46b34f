import { beforeAll, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { AutoApplySession, basicAuthentication, IdentityStoreHandler } from 'nestjs-jakarta-security';
import { basic, platforms, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { QueryMechanism } from '../../support/query-mechanism.js';
import { standardLogins } from '../../support/standard-logins.js';
import { BADGE, Employee, EmployeeMechanism, nameIn, startSite } from './setup.js';

let calls = 0;

@Injectable()
@AutoApplySession()
class SessionMechanism extends QueryMechanism {
  constructor(stores: IdentityStoreHandler) {
    super(stores);
  }

  override validateRequest(...call: Parameters<QueryMechanism['validateRequest']>) {
    calls++;
    return super.validateRequest(...call);
  }
}

@Injectable()
class RegisteringMechanism {
  validateRequest(request, _response, context) {
    if (!request.getParameter('enter')) return context.doNothing();
    if (request.getParameter('keep')) context.setRegisterSession('reza', ['bar']);
    return request.getParameter('fail')
      ? context.responseUnauthorized()
      : context.notifyContainerAboutLogin('reza', ['bar']);
  }
}

describe.each(platforms)('on %s', (platform) => {
  describe('@AutoApplySession', () => {
    let app: TestApplication;
    beforeAll(async () => {
      ({ app } = await startSite(platform, { mechanisms: [SessionMechanism], session: { store: undefined } }));
    });

    standardLogins(() => app);

    it('keeps the caller without the mechanism, until logout', async () => {
      const browser = new Browser(app);
      await browser.send('/servlet?name=reza&password=secret1');
      const [copy, callsAtLogin] = [browser.clone(), calls];
      expect((await browser.send('/servlet')).json).toEqual({ name: 'reza', roles: ['foo', 'bar'] });
      expect(calls).toBe(callsAtLogin);
      expect((await browser.post('/logout')).json).toEqual({});
      expect(browser.cookies.size).toBe(0);
      expect(await nameIn(copy)).toBeUndefined();
    });
  });

  it.each([true, false])('BASIC with autoApplySession: %s', async (autoApplySession) => {
    const { browser } = await startSite(platform, { mechanisms: [basicAuthentication({ autoApplySession })] });
    expect((await browser.send('/members', { headers: basic('reza', 'wrong') })).status).toBe(401);
    expect(browser.cookies.size).toBe(0);
    expect((await browser.send('/members', { headers: basic('reza', 'secret1') })).status).toBe(200);
    expect((await browser.send('/members')).status).toBe(autoApplySession ? 200 : 401);
  });

  it('setRegisterSession keeps a successful login, and no other', async () => {
    const { browser, store } = await startSite(platform, { mechanisms: [RegisteringMechanism] });
    await browser.send('/servlet?enter=1');
    await browser.send('/servlet?enter=1&keep=1&fail=1');
    expect(store.records.size).toBe(0);
    await browser.send('/servlet?enter=1&keep=1');
    expect([...store.records.values()].map(({ kind }) => kind)).toEqual(['login']);
    // Only @AutoApplySession answers from the session. Without it the mechanism must name the caller again.
    expect(await nameIn(browser)).toBeUndefined();
    await browser.post('/logout');
    expect(store.records.size).toBe(0);
  });

  it.each([
    ['with its class if it is listed', [Employee], BADGE, 0],
    ['as a name, with one warning, if it is not listed', [], 'only reza', 1],
  ])('a principal returns %s', async (_title, principalTypes, badge, warnings) => {
    const { app, browser } = await startSite(platform, { mechanisms: [EmployeeMechanism], principalTypes });
    await browser.clone().send('/badge?employee=alex');
    await browser.send('/badge?employee=reza');
    expect((await browser.send('/badge')).text).toBe(badge);
    expect(app.logs.filter((line) => line.includes('principalTypes'))).toHaveLength(warnings);
  });

  it.each([
    ['is no JSON', (payload) => payload.slice(1)],
    ['is of a later version', (payload) => payload.replace('"v":1', '"v":2')],
    ['has a damaged principal', (payload) => payload.replace('"fields":"{', '"fields":"')],
  ])('a session whose payload %s has ended', async (_title, damage) => {
    const { browser, store } = await startSite(platform, {
      mechanisms: [EmployeeMechanism],
      principalTypes: [Employee],
    });
    await browser.send('/badge?employee=reza');
    expect(await nameIn(browser)).toBe('reza');
    for (const [key, record] of store.records) store.records.set(key, { ...record, payload: damage(record.payload) });
    expect(await browser.send('/servlet')).toMatchObject({ status: 200, text: '{"roles":[]}' });
  });
});
