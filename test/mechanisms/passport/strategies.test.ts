import { beforeAll, describe, expect, it } from '@jest/globals';
import { All, Controller, Inject, Injectable, Post, Req, UnauthorizedException, UseGuards } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import {
  CurrentCaller,
  inMemoryIdentityStore,
  RolesAllowed,
  SecurityContext,
  SecurityGuard,
} from 'nestjs-jakarta-security';
import { IdentityStoreStrategy, passportAuthentication } from 'nestjs-jakarta-security/passport';
import { ExtractJwt, Strategy as Jwt } from 'passport-jwt';
import { Strategy as Local } from 'passport-local';
import { browserPlatforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';

const bearer = (claims, secret = 'secret') => ({
  headers: { authorization: `Bearer ${new JwtService({ secret }).sign(claims)}` },
});

@Injectable()
class JwtStrategy extends PassportStrategy(Jwt) {
  constructor() {
    super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: 'secret' });
  }
  validate({ sub, roles }) {
    if (sub === 'gone') throw new UnauthorizedException();
    if (sub === 'outage') throw new Error('database down');
    return { username: sub, roles };
  }
}

const local = () =>
  new Local((username, password, done) => done(null, password === 'right' && { username, theme: 'dark' }));

@Controller()
class Routes {
  constructor(@Inject(SecurityContext) private readonly security: SecurityContext) {}
  @All('public') open(@Req() request, @CurrentCaller() caller) {
    return { user: request.user, name: caller?.name };
  }
  @All('private') @UseGuards(SecurityGuard) closed(@Req() request, @CurrentCaller() caller) {
    return { user: request.user, name: caller.name };
  }
  @All('admin') @RolesAllowed('admin') admin() {}
  @All('old') @UseGuards(AuthGuard('jwt')) old(@Req() request) {
    return request.user;
  }
  @Post('check') @UseGuards(AuthGuard('identity-store')) check(@Req() request) {
    return request.user;
  }
  @Post('logout') async logout(@Req() request) {
    await this.security.logout();
    return { user: request.user };
  }
}

describe.each(browserPlatforms)('a Passport strategy as a mechanism on %s', (platform) => {
  const start = (options, security = {}) =>
    startApplication(platform, {
      controllers: [Routes],
      providers: [JwtStrategy, IdentityStoreStrategy],
      security: { mechanisms: [options].flat().map((each) => passportAuthentication(each)), ...security },
    });

  it("leaves an application's own proxy around a strategy its say", async () => {
    let isClosed = false;
    const refuse = function (this: { fail(status: number): void }) {
      this.fail(401);
    };
    const strategy = new Proxy(local(), {
      get: (target, key, receiver) =>
        isClosed && key === 'authenticate' ? refuse : Reflect.get(target, key, receiver),
    });
    const app = await start({ strategy });
    const logIn = async () =>
      (await app.request('/private', { body: { username: 'ann', password: 'right' } })).json.name;
    expect(await logIn()).toBe('ann');
    isClosed = true;
    expect(await logIn()).toBeUndefined();
  });

  it('takes a provider class, keeps its user, and leaves AuthGuard working', async () => {
    const app = await start([{ strategy: JwtStrategy }, { strategy: local() }]);
    const token = bearer({ sub: 'ann', roles: ['admin'] });
    const user = { username: 'ann', roles: ['admin'] };
    expect((await app.request('/private', token)).json).toEqual({ name: 'ann', user });
    expect((await app.request('/old', token)).json).toEqual(user);
    expect((await app.request('/admin', token)).status).toBe(200);
    expect((await app.request('/admin', bearer({ sub: 'bob' }))).status).toBe(403);
    for (const [options, status] of [
      [{}, 401],
      [bearer({ sub: 'ann' }, 'other'), 401],
      [bearer({ sub: 'gone' }), 401],
      [bearer({ sub: 'outage' }), 503],
    ] as const) {
      const reply = await app.request('/private', options);
      expect([reply.status, reply.headers['www-authenticate']]).toEqual([status, undefined]);
      const open = await app.request('/public', options);
      expect([open.status, open.json, open.headers['set-cookie']]).toEqual([200, {}, undefined]);
    }
  });

  it('reads a body that no parser has reached, under a URL constraint', async () => {
    const app = await start(
      { strategy: local() },
      { constraints: [{ urlPatterns: ['/public'], rolesAllowed: ['**'] }] },
    );
    for (const kind of ['form', 'body']) {
      expect((await app.request('/public', { [kind]: { username: 'ann', password: 'right' } })).json.name).toBe('ann');
      expect((await app.request('/public', { [kind]: { username: 'ann', password: 'wrong' } })).status).toBe(401);
    }
    expect((await app.request('/public?username=ann&password=right')).json.name).toBe('ann');
    expect((await app.request('/public')).status).toBe(400);
  });

  it('keeps the user in the session, checks each login anew, and drops the user at logout', async () => {
    const browser = new Browser(await start({ strategy: local(), autoApplySession: true, callbackPath: '/login' }));
    const login = async (username, password) => (await browser.send('/login', { form: { username, password } })).status;
    expect([await login('ann', 'right'), await login('bob', 'wrong'), await login('bob', 'right')]).toEqual([
      302, 401, 302,
    ]);
    expect((await browser.get('/private')).json).toEqual({ name: 'bob', user: { username: 'bob', theme: 'dark' } });
    expect((await browser.post('/logout')).json).toEqual({});
    expect((await browser.get('/public')).json).toEqual({});
  });

  describe('actions', () => {
    const cases = {
      success: [(s, request) => s.success({ id: request.get('Host').length }), 200],
      challenge: [(s) => s.fail('Token realm="api"'), 401, { 'www-authenticate': 'Token realm="api"' }],
      status: [(s) => s.fail(429), 429],
      'a challenge of two lines': [(s) => s.fail('a\r\nb: c', 200), 401],
      redirect: [(s) => s.redirect('/elsewhere', 303), 303, { location: '/elsewhere' }],
      pass: [(s) => s.pass(), 401],
      'success with no user': [(s) => s.success(), 401],
      'success after fail': [(s) => [s.fail(), s.success({ id: 1 })], 401],
      'a user with no name': [(s) => s.success({}), 500],
      error: [(s) => s.error(new Error('down')), 503],
      throw: [(s) => s.missing(), 503],
      rejection: [() => Promise.reject(new Error('down')), 503],
      silence: [() => {}, 503],
    };
    let app;
    let runs = 0;
    beforeAll(async () => {
      const strategy = {
        authenticate(request) {
          runs++;
          return cases[request.query.case][0](this, request);
        },
      };
      app = await start([{ strategy, timeoutMs: 300 }, { strategy: JwtStrategy }]);
    });

    it.each(Object.keys(cases))('answers for %s, in one run', async (name) => {
      const [, status, headers = {}] = cases[name];
      runs = 0;
      expect(await app.request(`/private?case=${encodeURIComponent(name)}`)).toMatchObject({ status, headers });
      expect(runs).toBe(1);
    });
  });

  it('refuses at boot what is not a strategy', async () => {
    await expect(start({ strategy: {} })).rejects.toThrow('mechanisms[0].strategy is not a Passport strategy');
  });

  it('lets AuthGuard check a password against the stores, and tells an outage from a refusal', async () => {
    const ann = { body: { username: 'ann', password: 'right' } };
    const store = inMemoryIdentityStore({ callers: [{ callerName: 'ann', password: 'right', groups: ['staff'] }] });
    const app = await start([], { identityStores: [store] });
    expect((await app.request('/check', ann)).json).toEqual({ name: 'ann', groups: ['staff'] });
    for (const password of ['wrong', '', { $ne: '' }])
      expect((await app.request('/check', { body: { username: 'ann', password } })).status).toBe(401);
    const down = await start([], { identityStores: [{ validate: () => Promise.reject(new Error('down')) }] });
    expect((await down.request('/check', ann)).status).toBe(503);
  });
});
