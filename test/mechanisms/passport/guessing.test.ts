import { createHash } from 'node:crypto';
import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, it, jest } from '@jest/globals';
import {
  Controller,
  Inject,
  Injectable,
  NotFoundException,
  Post,
  UnauthorizedException,
  UseGuards,
} from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import {
  IdentityStoreHandler,
  SecurityContext,
  SecurityEvents,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { IdentityStoreStrategy, passportAuthentication } from 'nestjs-jakarta-security/passport';
import { BasicStrategy, DigestStrategy } from 'passport-http';
import { ExtractJwt, Strategy as Jwt } from 'passport-jwt';
import { Strategy as Local } from 'passport-local';
import { basic, platforms } from '../../support/application.js';
import type { RequestOptions } from '../../support/http-client.js';
import { atOnce, from, inTurn, Routes, startSite, storeWith } from '../../state/throttle/guessing-site.js';

let checks = 0;
async function check(username: string, password: string, right = 'right') {
  checks++;
  await pause(2);
  if (password === 'outage') throw new Error('down');
  return password === right && { username };
}
const verifyWith = (right: string) => (name, password, done) =>
  void check(name, password, right).then((user) => done(null, user), done);
const verify = verifyWith('right');

function throwing(Exception: new () => Error) {
  @Injectable()
  class Throwing extends PassportStrategy(Local) {
    async validate(name: string, password: string) {
      if (!(await check(name, password))) throw new Exception();
      return { username: name };
    }
  }
  return Throwing;
}

@Injectable()
class OwnCheck extends IdentityStoreStrategy {
  protected override readonly passwordField = 'secret';
  override validate(name: string, password: string) {
    return check(name, password);
  }
}

function askingStores(rename: (name: string) => string) {
  @Injectable()
  class Asking extends PassportStrategy(Local) {
    @Inject(IdentityStoreHandler) private readonly stores!: IdentityStoreHandler;
    async validate(name: string, password: string) {
      const { status } = await this.stores.validate(new UsernamePasswordCredential(rename(name), password));
      return status === 'VALID' && { username: name };
    }
  }
  return Asking;
}

const handWritten = {
  async authenticate(this: any, { body }) {
    const user = await check(body.email, body.password);
    return user ? this.success(user) : this.fail();
  },
};
const handWrittenBasic = {
  async authenticate(this: any, { headers }) {
    const [name, password] = atob(headers.authorization.slice(6)).split(':');
    const user = await check(name!, password!);
    return user ? this.success(user) : this.fail('Basic realm="own"');
  },
};

type Encode = (name: string, password: string) => RequestOptions;
const posted: Encode = (username, password) => ({ body: { username, password } });
const inHeader: Encode = (name, password) => ({ method: 'POST', headers: basic(name, password) });
const md5 = (text: string) => createHash('md5').update(text).digest('hex');
const digest: Encode = (name, password) => {
  const response = md5(`${md5(`${name}:Users:${password}`)}:n:${md5('POST:/login')}`);
  const authorization = `Digest username="${name}", realm="Users", nonce="n", uri="/login", response="${response}"`;
  return { method: 'POST', headers: { authorization } };
};

/** The package is CommonJS, and before Node 24.9 jest cannot require Nest for it. */
async function loadThrottler(): Promise<typeof import('@nestjs/throttler')> {
  for (const name of ['@nestjs/common', '@nestjs/core']) {
    const loaded = await import(name);
    jest.doMock(name, () => loaded);
  }
  return jest.requireActual('@nestjs/throttler');
}

@Controller()
class OldLogin {
  @Post('old') @UseGuards(AuthGuard('identity-store')) old() {}
}

describe.each(platforms)("guessing at a strategy's password on %s", (platform) => {
  async function start(strategies: any[], security = {}, encode = posted, setup: any = {}) {
    const mechanisms = strategies.map((strategy, index) => passportAuthentication({ strategy, name: `s${index}` }));
    const site = await startSite(
      platform,
      { mechanisms, throttle: { maxFailures: 2 }, ...security },
      { providers: strategies.filter((strategy) => typeof strategy === 'function'), ...setup },
    );
    checks = 0;
    const guess = async (password: string, name = 'ann', path = '/login') =>
      (await site.request(path, encode(name, password))).status;
    const guesses = (...passwords: string[]) => inTurn(passwords, (password) => guess(password));
    return { ...site, guess, guesses };
  }

  it.each<[string, unknown, Encode, number?]>([
    ['passport-local', new Local(verify), posted],
    [
      'passport-local with its own fields',
      new Local({ usernameField: 'user[mail]', passwordField: 'user[word]' }, verify),
      (mail, word) => ({ body: { user: { mail, word } } }),
    ],
    [
      'passport-local with the request',
      new Local({ passReqToCallback: true }, (_request, name, password, done) => verify(name, password, done)),
      posted,
    ],
    ['a validate() that throws a 401', throwing(UnauthorizedException), posted],
    ['a validate() that throws a 404', throwing(NotFoundException), posted, 503],
    ["passport-http's Basic", new BasicStrategy(verify), inHeader],
    [
      "passport-http's Digest",
      new DigestStrategy((username, done) => done(null, ++checks && { username }, 'right')),
      digest,
    ],
    ['an IdentityStoreStrategy with its own check', OwnCheck, (username, secret) => ({ body: { username, secret } })],
    ['a hand-written strategy', handWritten, (email, password) => ({ body: { email, password } })],
    ['a hand-written Basic strategy', handWrittenBasic, inHeader],
  ])('ends in 429 with %s, which is then not asked', async (_title, strategy, encode, refusal = 401) => {
    const site = await start([strategy], {}, encode);
    expect([await site.guesses('a', 'b', 'c', 'right'), checks]).toEqual([[refusal, refusal, 429, 429], 2]);
    expect((await site.request('/login', encode('ANN', 'right'))).headers['retry-after']).toMatch(/^\d+$/);
    expect(await site.guess('right', 'bo')).toBe(201);
  });

  it('counts under the name that a hand-written strategy reads, whatever else is posted', async () => {
    const encode: Encode = (email, password) => ({ body: { username: `decoy ${password}`, email, password } });
    const site = await start([handWritten], {}, encode);
    expect(await site.guesses('right', 'a', 'b', 'c')).toEqual([201, 401, 401, 429]);
  });

  it("counts a hand-written strategy's Basic header, whatever the query holds", async () => {
    const site = await start([handWrittenBasic], {}, inHeader);
    const guess = (password: string) => site.guess(password, 'ann', `/login?pin=1&user=${password}`);
    expect(await inTurn(['a', 'b', 'right'], guess)).toEqual([401, 401, 429]);
  });

  it.each([
    ['that a hand-written strategy has read', 'email', 201],
    ['but not one that was only posted beside it', 'username', 429],
  ])('knows a client by the name %s', async (_title, field, status) => {
    const byPhone = {
      async authenticate(this: any, { body }) {
        const user = await check(body.phone ?? body.email, body.password);
        return user ? this.success(user) : this.fail();
      },
    };
    const site = await start([byPhone], { throttle: { maxFailuresPerName: 1 } });
    const post = async (body: object, host: number) =>
      (await site.request('/login', { body: { password: 'right', ...body }, headers: from(host) })).status;
    expect(await post({ [field]: 'ann', ...(field === 'username' && { phone: '555' }) }, 1)).toBe(201);
    expect(await post({ email: 'ann', password: 'a' }, 2)).toBe(401);
    expect(await post({ email: 'ann' }, 1)).toBe(status);
  });

  it("lets a hand-written strategy for keys pass a locked name's new password", async () => {
    const byKey = {
      authenticate(this: any, { headers }) {
        return headers['x-key'] === 'right' ? this.success({ username: 'admin' }) : this.fail();
      },
    };
    const site = await start([byKey, new Local(verify)]);
    expect(await site.guesses('a', 'b', 'right')).toEqual([401, 401, 429]);
    const reset = await site.request('/login', { ...posted('ann', 'new'), headers: { 'x-key': 'right' } });
    expect(reset.status).toBe(201);
  });

  it("shows a locked name's password to no hand-written strategy, even at its first run", async () => {
    const seen: string[] = [];
    const late = {
      authenticate(this: any, { body }) {
        if (!body.email) return this.fail();
        setImmediate(() => this.success({ username: seen.push(body.password) }));
      },
    };
    const site = await start([late, new Local(verify)]);
    await site.guesses('a', 'b');
    const guess = async (email: string) =>
      (await site.request('/login', { body: { email, password: 'right' } })).status;
    expect([await inTurn(['ann', 'ann'], guess), seen]).toEqual([[429, 429], [expect.not.stringMatching('right')]]);
    expect(await guess('bo')).toBe(201);
  });

  it('counts on a public route, and tells of it', async () => {
    const site = await start([new Local(verify)]);
    const events: string[] = [];
    site.nest.get(SecurityEvents).events$.subscribe(({ type, name }) => events.push(`${type} ${name}`));
    const visit = async (password: string) => (await site.request(`/open?username=ann&password=${password}`)).status;
    expect(await inTurn(['a', 'b', 'right'], visit)).toEqual([200, 200, 429]);
    expect(events).toEqual(['failure ann', 'failure ann', 'throttling ann']);
  });

  it('is not outrun by parallel guesses, nor tripped by parallel logins', async () => {
    const site = await start([new Local(verify)]);
    expect([await atOnce(20, (index) => site.guess(`guess ${index}`)), checks]).toEqual([{ 401: 2, 429: 18 }, 2]);
    expect(await atOnce(20, () => site.guess('right', 'bo'))).toEqual({ 201: 20 });
  });

  it('counts no outage and no missing password, and is cleared by a login', async () => {
    const site = await start([new Local(verify)]);
    expect(await site.guesses('outage', 'outage', '', '', 'a', 'right', 'b', 'right')).toEqual([
      503, 503, 400, 400, 401, 201, 401, 201,
    ]);
  });

  it('has no limit with throttle: false', async () => {
    const site = await start([new Local(verify)], { throttle: false });
    expect(await atOnce(12, () => site.guess('wrong'))).toEqual({ 401: 12 });
  });

  it('counts for maxFailuresPerName', async () => {
    const site = await start([new Local(verify)], { throttle: { maxFailuresPerName: 1 } });
    const guess = async (password: string, host: number) =>
      (await site.request('/login', { ...posted('ann', password), headers: from(host) })).status;
    expect([await guess('right', 1), await guess('a', 2), await guess('right', 3), await guess('right', 1)]).toEqual([
      201, 401, 429, 201,
    ]);
  });

  it.each([
    ['passport-jwt', new Jwt({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: 's' }, verify)],
    [
      'a hand-written strategy',
      {
        authenticate(this: any) {
          this.fail();
        },
      },
    ],
  ])('counts no bad token of %s, even beside a password that is not for it', async (_title, strategy) => {
    const encode: Encode = (name, word) => ({ ...posted(name, word), headers: { authorization: 'Bearer bad' } });
    const site = await start([strategy], { throttle: { maxFailures: 1, maxFailuresPerAddress: 1 } }, encode);
    expect(await site.guesses('a', 'b', 'c')).toEqual([401, 401, 401]);
  });

  describe('that asks the stores', () => {
    const throttle = { maxFailures: 2, maxFailuresPerAddress: 4 };

    it.each([
      ['IdentityStoreStrategy', IdentityStoreStrategy, '/login'],
      ['IdentityStoreStrategy and its AuthGuard', IdentityStoreStrategy, '/old'],
      ['a validate() of its own', askingStores((name) => name), '/login'],
      ['a validate() that changes the name', askingStores((name) => `${name}@example.com`), '/login'],
    ])('counts once with %s', async (_title, strategy, path) => {
      const controllers = [Routes, OldLogin];
      const site = await start([strategy], { throttle }, posted, { controllers });
      expect(await inTurn(['a', 'right', 'b', 'c', 'right'], (word) => site.guess(word, 'ann', path))).toEqual([
        401, 201, 401, 401, 429,
      ]);
      expect(await inTurn(['a', 'right'], (word) => site.guess(word, 'bo', path))).toEqual([401, 429]);
    });

    it('clears nothing if there are several', async () => {
      const identityStores = [storeWith('right'), storeWith('theirs')];
      const site = await start([askingStores((name) => name)], { identityStores });
      expect(await site.guesses('a', 'right', 'b', 'c')).toEqual([401, 201, 401, 429]);
    });
  });

  it.each(['first', 'second'])('counts once for two strategies, and the %s clears nothing', async (own) => {
    const site = await start([new Local(verifyWith('first')), new Local(verifyWith('second'))]);
    expect(await site.guesses(own, own, own, 'a', own, 'b', own)).toEqual([201, 201, 201, 401, 201, 401, 429]);
  });

  it('limits the guesses that a global ThrottlerGuard never sees, and leaves it the rest', async () => {
    const { ThrottlerGuard, ThrottlerModule } = await loadThrottler();
    @Injectable()
    class CallerThrottlerGuard extends ThrottlerGuard {
      @Inject(SecurityContext) private readonly security!: SecurityContext;

      protected override async getTracker(request: { ip: string }): Promise<string> {
        const caller = this.security.getCaller();
        return caller ? JSON.stringify([caller.source, caller.name]) : request.ip;
      }
    }
    const providers = [{ provide: APP_GUARD, useClass: CallerThrottlerGuard }];
    const imports = [ThrottlerModule.forRoot([{ ttl: 60_000, limit: 1 }])];
    const site = await start([new Local(verify)], {}, posted, { imports, providers });
    expect([await site.guesses('a', 'b', 'c'), checks]).toEqual([[401, 401, 429], 2]);
    expect(await inTurn(['bo', 'bo', 'vi'], (name) => site.guess('right', name))).toEqual([201, 429, 201]);
  });
});
