import { beforeAll, describe, expect, it } from '@jest/globals';
import { inMemoryRememberMeStore } from 'nestjs-jakarta-security';
import { browserPlatforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { standardLogins } from '../../support/standard-logins.js';
import { COOKIE, cookieOf, mechanism, OwnStore, REZA, setCookie, start, stores } from './setup.js';

const flags = (reply, name?) => setCookie(reply, name)!.split('; ').slice(1);

describe.each(browserPlatforms)('the remember-me cookie on %s', (platform) => {
  describe.each([
    ['base', { cookieSecureOnly: false }, { httpOnly: true, secure: false }],
    ['HttpOnly', { cookieSecureOnly: false, cookieHttpOnly: false }, { httpOnly: false, secure: false }],
    ['HttpOnlyImmediate', { cookieSecureOnly: false, cookieHttpOnly: () => false }, { httpOnly: false, secure: false }],
    ['SecureOnly', {}, { httpOnly: true, secure: true }],
  ])('app-custom-rememberme, %s', (_name, attributes, expected) => {
    let app: Awaited<ReturnType<typeof start>>;
    let calls = 0;
    beforeAll(async () => {
      const isRememberMe = (context) => context.getRequest().getParameter('rememberme') !== undefined;
      const options = { cookieMaxAgeSeconds: 3600, isRememberMe, ...attributes };
      app = await start(platform, OwnStore, { mechanisms: [mechanism(options, { onCall: () => calls++ })] });
    });

    standardLogins(() => app);

    it('sets the flags that were asked for', async () => {
      const set = flags(await app.login(`${REZA}&rememberme=true`));
      expect({ httpOnly: set.includes('HttpOnly'), secure: set.includes('Secure') }).toEqual(expected);
      expect(set).toContain('Max-Age=3600');
    });

    it('forgets a plain login, and keeps a remembered one until logout', async () => {
      expect(await app.login()).toMatchObject({ status: 200, token: undefined });
      const { token } = await app.login(`${REZA}&rememberme=true`);
      calls = 0;
      expect((await app.visit({ token }, '/servlet')).json).toEqual({ name: 'reza', roles: ['foo', 'bar'] });
      expect(calls).toBe(0);
      expect((await app.logout({ token })).token).toBe('');
      expect((await app.visit({ token }, '/servlet')).json).toEqual({ roles: [] });
    });
  });

  it('has the defaults of §2.4.6, and warns once that a Secure cookie cannot stick over http', async () => {
    const app = await start(platform, inMemoryRememberMeStore());
    await app.login();
    expect(flags(await app.login())).toEqual(
      expect.arrayContaining(['Max-Age=86400', 'Path=/', 'HttpOnly', 'Secure', 'SameSite=Lax']),
    );
    expect(app.logs.filter((line) => line.includes('cookieSecureOnly'))).toHaveLength(1);
  });

  it('takes another name, and attributes that are computed for each request', async () => {
    const options = {
      cookieName: 'keep',
      cookieMaxAgeSeconds: (context) => Number(context.getRequest().getParameter('age') ?? 60),
      cookieSecureOnly: (context) => context.getRequest().getParameter('age') === '10',
    };
    const app = await start(platform, inMemoryRememberMeStore(), { options });
    expect(flags(await app.login(`${REZA}&age=10`), 'keep')).toEqual(expect.arrayContaining(['Max-Age=10', 'Secure']));
    const reply = await app.login(`${REZA}&age=20`);
    expect(flags(reply, 'keep')).toContain('Max-Age=20');
    expect(flags(reply, 'keep')).not.toContain('Secure');
    expect((await app.redeem(cookieOf(reply, 'keep'))).status).toBe(401);
    expect((await app.request('/me', { headers: { cookie: `keep=${cookieOf(reply, 'keep')}` } })).status).toBe(200);
  });

  it.each([true, false])('lets authenticate({ rememberMe: %s }) overrule isRememberMe', async (rememberMe) => {
    const app = await start(platform, inMemoryRememberMeStore(), { options: { isRememberMe: !rememberMe } });
    const login = (body) => app.visit({}, '/login', { body: { caller: 'reza', secret: 'secret1', ...body } });
    expect(Boolean((await login({ rememberMe })).token)).toBe(rememberMe);
    expect(Boolean((await login({})).token)).toBe(!rememberMe);
  });

  it.each([
    [undefined, {}, /rememberMeIdentityStore/],
    [{ validate() {} }, {}, /rememberMeIdentityStore/],
    [inMemoryRememberMeStore({ graceSeconds: -1 }), {}, /rememberMeIdentityStore\.graceSeconds must be/],
    [inMemoryRememberMeStore({ revalidate: true } as never), {}, /revalidate must be a function/],
    [new OwnStore(), { cookieName: 'a b' }, /cookieName/],
    [new OwnStore(), { cookieMaxAgeSeconds: 0 }, /cookieMaxAgeSeconds/],
  ])('refuses a wrong configuration at boot (%#)', async (store, options, message) => {
    await expect(start(platform, store, { options })).rejects.toThrow(message);
  });

  describe.each(stores)('with %s', (_name, store) => {
    it('tells a remembered login from a fresh one, and keeps its time and source', async () => {
      const app = await start(platform, store());
      const { token, json: fresh } = await app.login();
      passTime(60_000);
      expect(fresh).toMatchObject({ remembered: false, source: 'memory' });
      expect((await app.redeem(token)).json).toEqual({ ...fresh, remembered: true });
    });

    it('treats a garbled, oversized or duplicated cookie as anonymous', async () => {
      const app = await start(platform, store());
      const { token } = await app.login();
      for (const value of ['x', '%E0%A4%A', '"', '.', 'a'.repeat(7000), `${token}; ${COOKIE}=other`]) {
        expect(await app.visit({ token: value }, '/servlet')).toMatchObject({ status: 200, text: '{"roles":[]}' });
      }
      expect((await app.redeem(token)).status).toBe(200);
    });

    it('clears a refused cookie, and lets the mechanism log the caller in', async () => {
      const app = await start(platform, store());
      expect(await app.redeem('unknown')).toMatchObject({ status: 401, token: '' });
      const { token } = await app.visit({ token: 'unknown' }, `/me?${REZA}`);
      expect((await app.redeem(token)).status).toBe(200);
    });
  });
});
