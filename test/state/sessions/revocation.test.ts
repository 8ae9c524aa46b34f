import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { Body, Controller, Get, Inject, Injectable, Post } from '@nestjs/common';
import {
  AutoApplySession,
  basicAuthentication,
  CallerOnlyCredential,
  CredentialValidationResult,
  CurrentCaller,
  customFormAuthentication,
  formAuthentication,
  IdentityStoreHandler,
  inMemoryRememberMeStore,
  LoginToContinue,
  RolesAllowed,
  SecurityContext,
  SessionRegistry,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { Strategy as LocalStrategy } from 'passport-local';
import { basic, closeApplications, platforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { fixture } from '../../support/fixtures.js';
import { logIn, WatchedStore } from './setup.js';

afterEach(closeApplications);

const ANN = { name: 'ann', source: 'accounts' };

/** One account, whose next check can be held after it has been decided. */
class Accounts {
  password = 'old';
  checks = 0;
  afterCheck?: () => Promise<unknown>;

  async accepts(password: string) {
    this.checks++;
    const [isRight, { afterCheck }] = [password === this.password, this];
    this.afterCheck = undefined;
    await afterCheck?.();
    return isRight;
  }
}

let accounts: Accounts;
beforeEach(() => void (accounts = new Accounts()));
const store = {
  async validate(credential) {
    const { caller } = credential;
    const isRight =
      credential instanceof CallerOnlyCredential || (await accounts.accepts(credential.getPasswordAsString()));
    if (!isRight) return CredentialValidationResult.INVALID_RESULT;
    return CredentialValidationResult.valid({ caller, identityStoreId: 'accounts', callerUniqueId: `id-${caller}` });
  },
};

@Controller()
class Routes {
  constructor(
    @Inject(SecurityContext) private readonly security: SecurityContext,
    @Inject(SessionRegistry) private readonly registry: SessionRegistry,
  ) {}

  @Get('me') @RolesAllowed('**') me(@CurrentCaller() caller) {
    return caller.name;
  }

  @Post('sign-in') @RolesAllowed('**') signIn() {}

  @Post('custom') custom(@Body() { password }) {
    return this.security.authenticate({ credential: new UsernamePasswordCredential('ann', password) });
  }

  @Post('ask') ask() {
    return this.security.authenticate({ mechanism: 'local' });
  }

  @Post('only-here') async onlyHere() {
    await this.registry.revokeAll(ANN);
    return this.security.authenticate({ newAuthentication: true });
  }

  @Post('change') async change(@CurrentCaller() caller, @Body() { password }) {
    accounts.password = password;
    await this.registry.revokeAll(caller);
    return this.custom({ password });
  }

  @Post('renew') async renew(@CurrentCaller() caller) {
    accounts.password = 'new';
    await this.registry.revokeAll(caller);
    return this.security.authenticate({ newAuthentication: true });
  }
}

class HeaderCheck {
  async validateRequest(request, _response, context) {
    const password = request.getHeader('x-password');
    if (password === undefined || !(await accounts.accepts(password))) return context.doNothing();
    return context.notifyContainerAboutLogin(
      CredentialValidationResult.valid({ caller: 'ann', identityStoreId: 'accounts', callerUniqueId: 'id-ann' }),
    );
  }
}

@AutoApplySession()
class OwnCheck extends HeaderCheck {}

@LoginToContinue()
class WithoutSession extends HeaderCheck {}

/** Checks the password itself, and then asks the stores for the account. */
function checkThenLookUp(callerOf: (result: CredentialValidationResult) => unknown) {
  @Injectable()
  @AutoApplySession()
  class CheckThenLookUp {
    constructor(@Inject(IdentityStoreHandler) private readonly stores: IdentityStoreHandler) {}

    async validateRequest(request, _response, context) {
      const password = request.getHeader('x-password');
      if (password === undefined || !(await accounts.accepts(password))) return context.doNothing();
      return context.notifyContainerAboutLogin(callerOf(await this.stores.validate(new CallerOnlyCredential('ann'))));
    }
  }
  return CheckThenLookUp;
}

const local = () =>
  passportAuthentication({
    strategy: new LocalStrategy((username, password, done) => {
      void accounts.accepts(password).then((isRight) => done(null, isRight && { username }));
    }),
    autoApplySession: true,
    source: 'accounts',
    toCaller: () => ({ name: 'ann', uniqueId: 'id-ann' }),
  });

const byOwnHeader = (browser, password) => browser.send('/me', { headers: { 'x-password': password } });
const byHeader = (browser, password) => browser.send('/me', { headers: basic('ann', password) });
const ways = [
  ['FORM', () => formAuthentication(), (browser, password) => logIn(browser, {}, ['ann', password])],
  [
    'FORM with remember-me',
    () => formAuthentication({ rememberMe: {} }),
    (browser, password) => logIn(browser, {}, ['ann', password], { j_remember_me: 'on' }),
  ],
  [
    'custom FORM',
    () => customFormAuthentication(),
    (browser, password) => browser.send('/custom', { form: { password } }),
  ],
  ['BASIC with a session', () => basicAuthentication({ autoApplySession: true }), byHeader],
  ['BASIC with remember-me alone', () => basicAuthentication({ rememberMe: {} }), byHeader],
  ['an own check', () => OwnCheck, byOwnHeader],
  ['an own check and a look-up', () => checkThenLookUp((result) => result), byOwnHeader],
  ['an own check and a look-up of the name', () => checkThenLookUp(() => 'ann'), byOwnHeader],
  [
    'a Passport strategy',
    local,
    (browser, password) => browser.send('/sign-in', { form: { username: 'ann', password } }),
  ],
] as const;

describe.each(platforms)('revokeAll on %s', (platform) => {
  async function start(mechanism, records = new WatchedStore(), throttle: object | false = false) {
    const app = await startApplication(platform, {
      controllers: [Routes],
      security: {
        mechanisms: [mechanism],
        identityStores: [store],
        rememberMeIdentityStore: inMemoryRememberMeStore(),
        session: { store: records },
        throttle,
      },
    });
    return { app, records, registry: app.nest.get(SessionRegistry), browser: new Browser(app) };
  }

  const isIn = async (browser: Browser) =>
    (await browser.send('/me', { headers: { 'sec-fetch-dest': 'empty' } })).status === 200;

  describe.each(ways)('during a login by %s', (_name, mechanism, send) => {
    it.each([
      [ANN, false],
      [{ name: 'ann' }, false],
      [{ uniqueId: 'id-ann', source: 'accounts' }, false],
      [{ name: 'ann', source: 'elsewhere' }, true],
      [{ name: 'bo' }, true],
    ])('for %j on another node, leaves her logged in: %s', async (who, stays) => {
      const { browser, records, registry } = await start(mechanism());
      const other = await start(mechanism(), records);
      accounts.afterCheck = () => other.registry.revokeAll(who);
      await send(browser, 'old');
      expect(await isIn(browser)).toBe(stays);
      if (!stays) expect(await registry.list(ANN)).toEqual([]);
      await send(browser, 'old');
      expect(await isIn(browser)).toBe(true);
    });

    it('leaves nothing usable if the store cannot say whether she was revoked', async () => {
      const { browser, records } = await start(mechanism());
      accounts.afterCheck = async () => records.fail('get');
      expect((await send(browser, 'old')).status).toBe(503);
      records.before = undefined;
      expect(await isIn(browser)).toBe(false);
    });
  });

  describe.each([
    [ANN, 401],
    [{ name: 'bo' }, 200],
  ])('for %j, makes a login that waits for its redirect end in %i', (who, status) => {
    it.each(['during the check', 'after the check'])('%s', async (when) => {
      const { browser, registry } = await start(WithoutSession);
      await browser.send('/me');
      if (when === 'during the check') accounts.afterCheck = () => registry.revokeAll(who);
      const { headers } = await browser.send('/login', { form: {}, headers: { 'x-password': 'old' } });
      if (when === 'after the check') await registry.revokeAll(who);
      expect([headers.location, await isIn(browser)]).toEqual(['/me', status === 200]);
    });
  });

  it('does not stop a check that begins after it, in the same request and millisecond', async () => {
    const { browser } = await start(customFormAuthentication());
    const now = Date.now();
    Date.now = () => now;
    await browser.send('/custom', { form: { password: 'old' } });
    const thief = browser.clone();
    await browser.send('/change', { form: { password: 'new' } });
    expect([await isIn(browser), await isIn(thief)]).toEqual([true, false]);
  });

  it('does not stop a check that begins after it, in the same call of a mechanism', async () => {
    @Injectable()
    @AutoApplySession()
    class OnlyOneLogin {
      constructor(
        @Inject(SessionRegistry) private readonly registry: SessionRegistry,
        @Inject(IdentityStoreHandler) private readonly stores: IdentityStoreHandler,
      ) {}

      async validateRequest(request, _response, context) {
        if (!request.getHeader('x-password')) return context.doNothing();
        await this.registry.revokeAll(ANN);
        await this.stores.validate(new UsernamePasswordCredential('ann', request.getHeader('x-password')));
        return context.notifyContainerAboutLogin('ann');
      }
    }
    const { browser } = await start(OnlyOneLogin);
    await browser.send('/me', { headers: { 'x-password': 'old' } });
    expect(await isIn(browser)).toBe(true);
  });

  it.each([
    ['new', 'SEND_FAILURE', false],
    ['old', 'SUCCESS', true],
  ])("asks a strategy again whose answer it overtook, when the password is now '%s'", async (now, status, stays) => {
    const { browser, registry } = await start(local());
    accounts.afterCheck = () => ((accounts.password = now), registry.revokeAll(ANN));
    const { text } = await browser.send('/ask', { form: { username: 'ann', password: 'old' } });
    expect([text, await isIn(browser)]).toEqual([status, stays]);
  });

  it('lets a handler that called it log in by a strategy that has run before', async () => {
    const { browser } = await start(local());
    const { text } = await browser.send('/only-here', { form: { username: 'ann', password: 'old' } });
    expect([text, await isIn(browser)]).toEqual(['SUCCESS', true]);
  });

  it('keeps an earlier check of the same request from starting a new session', async () => {
    const { browser } = await start(basicAuthentication({ autoApplySession: true }));
    const { text } = await browser.send('/renew', { form: {}, headers: basic('ann', 'old') });
    expect([text, await isIn(browser)]).toEqual(['SEND_FAILURE', false]);
  });

  it.each([
    [ANN, 401],
    [{ uniqueId: 'id-ann', source: 'accounts' }, 401],
    [{ name: 'bo' }, 200],
  ])('for %j, makes a password that another node has cached answer %i', async (who, status) => {
    const { browser, records } = await start(basicAuthentication({ cacheSeconds: 600 }));
    const other = await start(basicAuthentication(), records);
    expect((await byHeader(browser, 'old')).status).toBe(200);
    accounts.password = 'new';
    await other.registry.revokeAll(who);
    expect((await byHeader(browser, 'old')).status).toBe(status);
    await byHeader(browser, 'new');
    const { checks } = accounts;
    expect([(await byHeader(browser, 'new')).status, accounts.checks]).toEqual([200, checks]);
  });

  it('forgets a cached password though the revocation could not be stored', async () => {
    const { browser, records, registry } = await start(basicAuthentication({ cacheSeconds: 600 }));
    await byHeader(browser, 'old');
    accounts.password = 'new';
    records.fail();
    await expect(registry.revokeAll(ANN)).rejects.toThrow('The session store failed');
    records.before = undefined;
    expect((await byHeader(browser, 'old')).status).toBe(401);
  });

  it('can be called many times at once', async () => {
    const { browser, registry } = await start(formAuthentication());
    accounts.afterCheck = () => Promise.all(Array.from({ length: 200 }, () => registry.revokeAll(ANN)));
    expect([(await logIn(browser, {}, ['ann', 'old'])).status, await isIn(browser)]).toEqual([401, false]);
  });

  describe('on a node in another process', () => {
    const { counter, mark } = fixture('revocation-v1.json');

    /** Stores what that node's revokeAll({ name: 'ann', source: 'accounts' }) did, when its clock is off by so much. */
    function revokeThere({ records }: WatchedStore, offsetMs: number) {
      passTime(mark.touchedAt - offsetMs - Date.now());
      for (const record of [counter, mark]) records.set(record.key, record);
    }

    it.each([
      [{}, -60_000],
      [{}, 60_000],
      [false, 60_000],
    ])(
      'with the throttle %j and a clock that is off by %i ms, undoes a login under way',
      async (throttle, offsetMs) => {
        passTime(mark.touchedAt - offsetMs - Date.now());
        const { browser, records } = await start(formAuthentication(), undefined, throttle);
        accounts.afterCheck = async () => revokeThere(records, offsetMs);
        await logIn(browser, {}, ['ann', 'old']);
        expect(await isIn(browser)).toBe(false);
      },
    );

    it.each([
      [{}, -60_000],
      [{}, 60_000],
      [false, -60_000],
    ])('with the throttle %j and a clock that is off by %i ms, lets a later login be', async (throttle, offsetMs) => {
      const { browser, records } = await start(formAuthentication(), undefined, throttle);
      revokeThere(records, offsetMs);
      await logIn(browser, {}, ['ann', 'old']);
      expect(await isIn(browser)).toBe(true);
    });
  });

  describe('by id', () => {
    const remembered = () => formAuthentication({ rememberMe: {} });
    const logInAs = (browser, name) => logIn(browser, {}, [name, 'old'], { j_remember_me: 'on' });

    it.each([
      [{ uniqueId: 'id-ann', source: 'accounts' }, 1],
      [{ name: 'her new name', uniqueId: 'id-ann', source: 'accounts' }, 1],
      [{ uniqueId: 'id-ann', source: 'elsewhere' }, 0],
      [{ uniqueId: 7, source: 'accounts' }, 0],
    ])('%j ends %i sessions, with their tokens', async (who, count) => {
      const { app, browser, registry } = await start(remembered());
      const bo = new Browser(app);
      await logInAs(browser, 'ann');
      await logInAs(bo, 'bo');
      expect(await registry.revokeAll(who)).toBe(count);
      expect([await isIn(browser), await isIn(bo)]).toEqual([count === 0, true]);
    });

    it('lists and ends one session', async () => {
      const { browser, registry } = await start(remembered());
      await logInAs(browser, 'ann');
      const who = { uniqueId: 'id-ann', source: 'accounts' };
      const [session] = await registry.list(who);
      expect([await registry.revoke(who, session.id), await isIn(browser)]).toEqual([true, false]);
    });

    it.each([
      ['id-ann', false],
      ['id-bo', true],
    ])('for %s, leaves a session that is filed by name alone: %s', async (uniqueId, stays) => {
      const { browser, records, registry } = await start(formAuthentication());
      await logInAs(browser, 'ann');
      for (const [key, record] of records.records)
        records.records.set(key, { ...record, tags: record.tags.slice(0, 2) });
      passTime(1000);
      await registry.revokeAll({ uniqueId, source: 'accounts' });
      expect(await isIn(browser)).toBe(stays);
    });

    it.each([
      [{ uniqueId: '7' }, /uniqueId needs source/],
      [{ source: 'accounts' }, /takes a Caller/],
      [{ uniqueId: { $ne: null }, source: 'accounts' }, /takes a Caller/],
    ])('refuses %j', async (who, message) => {
      const { registry } = await start(formAuthentication());
      await expect(registry.revokeAll(who as never)).rejects.toThrow(message);
    });
  });
});
