import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import {
  basicAuthentication,
  CredentialValidationResult,
  formAuthentication,
  inMemoryIdentityStore,
  RolesAllowed,
  type UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { basic, type Platform, platforms, startApplication } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { describeRedis } from '../../support/redis.js';

@Controller()
class Secret {
  @Get('secret') @RolesAllowed('**') get() {}
}

/** Everyone but `nobody` has the password `right`, and names are case-sensitive. */
async function start(platform: Platform, security = {}, trustsProxy = true) {
  const store = {
    calls: 0,
    isDown: false,
    async validate({ caller, password }: UsernamePasswordCredential) {
      this.calls++;
      await pause(2);
      if (this.isDown) throw new Error('down');
      return caller !== 'nobody' && password.compareTo('right')
        ? CredentialValidationResult.valid({ caller })
        : CredentialValidationResult.INVALID_RESULT;
    },
  };
  const app = await startApplication(platform, {
    security: { mechanisms: [formAuthentication(), basicAuthentication()], identityStores: [store], ...security },
    controllers: [Secret],
    fastify: { trustProxy: trustsProxy },
    main: (nest) => platform === 'express' && nest.getHttpAdapter().getInstance().set('trust proxy', trustsProxy),
  });
  const send = (name: string, password: string, from = '192.0.2.1') =>
    app.request('/secret', { headers: { ...basic(name, password), 'x-forwarded-for': from } });
  const attempt = async (...args: Parameters<typeof send>) => (await send(...args)).status;
  const fail = async (times: number, name = 'reza', from?: string) => {
    for (let count = 0; count < times; count++) expect(await attempt(name, 'wrong', from)).toBe(401);
  };
  return { app, store, send, attempt, fail };
}

const tally = (statuses: number[]) =>
  Object.fromEntries(
    [...new Set(statuses)].map((status) => [status, statuses.filter((each) => each === status).length]),
  );
const parallel = async (count: number, run: (index: number) => Promise<number>) =>
  tally(await Promise.all(Array.from({ length: count }, (_, index) => run(index))));

describe.each(platforms)('throttling on %s', (platform) => {
  it.each(['reza', 'nobody'])(
    'refuses the eleventh try of %s without asking a store, until the window ends',
    async (name) => {
      const { store, send, attempt, fail } = await start(platform);
      await fail(10, name);
      passTime(100_000);
      const { status, headers } = await send(name, 'right');
      expect([status, store.calls, Math.round(Number(headers['retry-after']) / 50)]).toEqual([429, 10, 16]);
      expect([await attempt('alex', 'right'), await attempt('reza', 'right', '192.0.2.2')]).toEqual([200, 200]);
      passTime(801_000);
      expect(await attempt(name, 'right')).toBe(name === 'reza' ? 200 : 401);
    },
  );

  it('keeps one count for a form and BASIC', async () => {
    const { app, fail } = await start(platform, { throttle: { maxFailures: 2 } });
    const post = () =>
      app.request('/j_security_check', {
        form: { j_username: 'reza', j_password: 'wrong' },
        headers: { 'x-forwarded-for': '192.0.2.1' },
      });
    await fail(1);
    expect((await post()).status).toBe(302);
    expect(await post()).toMatchObject({ status: 429, headers: { 'retry-after': expect.any(String) } });
  });

  it('counts letter case, Unicode forms and padding as one name', async () => {
    const { attempt, fail } = await start(platform, { throttle: { maxFailures: 1 } });
    await fail(1, 'José');
    for (const name of ['JOSÉ', 'Jose\u0301', ' josé ', 'ｊｏｓé', 'jo\u200bsé', 'jose'])
      expect(await attempt(name, 'wrong')).toBe(429);
    expect(await attempt('josef', 'wrong')).toBe(401);
  });

  it.each([
    ['2001:db8:0:1::1', '2001:DB8:0:1:ffff:0:0:2', '2001:db8:0:2::1'],
    ['192.0.2.7', '::ffff:192.0.2.7', '::ffff:192.0.2.8'],
    ['192.0.2.7:4000', '192.0.2.7:4001', '192.0.2.8:4000'],
  ])('counts %s with %s (an IPv6 address by its /64), but not with %s', async (first, same, other) => {
    const { attempt, fail } = await start(platform, { throttle: { maxFailures: 1 } });
    await fail(1, 'reza', first);
    expect([await attempt('reza', 'right', same), await attempt('reza', 'right', other)]).toEqual([429, 200]);
  });

  it('ignores forwarding headers unless the proxy is trusted', async () => {
    const { attempt, fail } = await start(platform, { throttle: { maxFailures: 1 } }, false);
    await fail(1);
    expect(await attempt('reza', 'right', '192.0.2.2')).toBe(429);
  });

  it('takes the address from clientAddress', async () => {
    const { attempt, fail } = await start(
      platform,
      { throttle: { maxFailures: 1, clientAddress: (request) => request.getHeader('x-forwarded-for') } },
      false,
    );
    await fail(1);
    expect([await attempt('reza', 'right'), await attempt('reza', 'right', '192.0.2.2')]).toEqual([429, 200]);
  });

  it("stops an address that tries many names, which its own account's logins do not undo", async () => {
    const { attempt, fail } = await start(platform, { throttle: { maxFailuresPerAddress: 3 } });
    for (const name of ['a', 'b', 'c']) {
      expect(await attempt('own', 'right')).toBe(200);
      await fail(1, name);
    }
    expect([await attempt('d', 'right'), await attempt('d', 'right', '192.0.2.2')]).toEqual([429, 200]);
  });

  it('clears a count for its own name, and not for an account that is spelt alike', async () => {
    const { attempt, fail } = await start(platform, { throttle: { maxFailures: 3 } });
    await fail(2);
    expect(await attempt('reza', 'right')).toBe(200);
    await fail(2);
    expect(await attempt('Reza', 'right')).toBe(200);
    await fail(1);
    expect(await attempt('reza', 'wrong')).toBe(429);
  });

  it('is not outrun by parallel guesses, nor tripped by parallel right passwords', async () => {
    const { store, attempt, fail } = await start(platform);
    expect([await parallel(60, (index) => attempt('reza', `guess ${index}`)), store.calls]).toEqual([
      { 401: 10, 429: 50 },
      10,
    ]);
    await fail(9, 'alex');
    expect(await parallel(60, () => attempt('alex', 'right'))).toEqual({ 200: 60 });
  });

  it('counts no outage', async () => {
    const { store, attempt } = await start(platform, { throttle: { maxFailures: 1 } });
    store.isDown = true;
    expect([await attempt('reza', 'right'), await attempt('reza', 'right')]).toEqual([503, 503]);
    store.isDown = false;
    expect(await attempt('reza', 'right')).toBe(200);
  });

  it('slows guesses at one store while a later one is down', async () => {
    const first = inMemoryIdentityStore({ callers: [{ callerName: 'reza', password: 'right' }] });
    const down = { validate: () => Promise.reject(new Error('down')) };
    const { attempt } = await start(platform, { identityStores: [first, down], throttle: { maxFailures: 2 } });
    expect([await attempt('reza', 'a'), await attempt('reza', 'b'), await attempt('reza', 'right')]).toEqual([
      503, 503, 429,
    ]);
    passTime(31_000);
    expect(await attempt('reza', 'right')).toBe(200);
  });

  it('can be turned off', async () => {
    const { attempt, fail } = await start(platform, { throttle: false });
    await fail(12);
    expect(await attempt('reza', 'right')).toBe(200);
  });

  it('asks no store about a name or a password that is too long', async () => {
    const { store, attempt } = await start(platform);
    expect([await attempt('n'.repeat(1025), 'right'), await attempt('reza', 'p'.repeat(4097)), store.calls]).toEqual([
      401, 401, 0,
    ]);
    expect([await attempt('n'.repeat(1024), 'right'), await attempt('reza', 'p'.repeat(4096)), store.calls]).toEqual([
      200, 401, 2,
    ]);
  });
});

describeRedis('throttling by two nodes', (redis) => {
  it('shares its counts, under parallel guesses and parallel right passwords', async () => {
    const nodes = await Promise.all(
      platforms.map((platform) =>
        start(platform, {
          session: { store: redisSessionStore({ client: redis.connect({ keyPrefix: redis.keyPrefix }) }) },
        }),
      ),
    );
    expect(await parallel(60, (index) => nodes[index % 2]!.attempt('reza', `guess ${index}`))).toEqual({
      401: 10,
      429: 50,
    });
    expect(await parallel(60, (index) => nodes[index % 2]!.attempt('alex', 'right'))).toEqual({ 200: 60 });
  });
});
