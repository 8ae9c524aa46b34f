import { Agent } from 'node:http';
import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Inject, Query } from '@nestjs/common';
import {
  basicAuthentication,
  CredentialValidationResult,
  CurrentCaller,
  inMemoryRememberMeStore,
  RolesAllowed,
  SecurityContext,
  SessionRegistry,
} from 'nestjs-jakarta-security';
import { MemorySessionStore } from '../../../lib/state/memory/memory-session-store.js';
import { WatchedStore } from '../../state/sessions/setup.js';
import { basic, platforms, startApplication } from '../../support/application.js';
import { passTime } from '../../support/clock.js';

@Controller()
class Routes {
  constructor(
    @Inject(SessionRegistry) private readonly registry: SessionRegistry,
    @Inject(SecurityContext) private readonly security: SecurityContext,
  ) {}
  @Get('secret') @RolesAllowed('**') secret() {}
  @Get('revoke') async revoke(@Query('source') source) {
    await this.registry.revokeAll({ name: 'reza', source });
  }
  @Get('confirm') confirm() {
    return this.security.authenticate({ newAuthentication: true });
  }
  @Get('strict') strict() {
    return this.security.authenticate({ mechanism: 'strict' });
  }
  @Get('rename') rename(@CurrentCaller() caller) {
    Reflect.set(caller.principal, 'name', 'admin');
    return caller.name;
  }
}

describe.each(platforms)('the cache of BASIC passwords on %s', (platform) => {
  async function start(options: object = { cacheSeconds: 60 }, security = {}) {
    const store = {
      calls: 0,
      password: 'right',
      isDown: false,
      held: undefined as Promise<void> | undefined,
      async validate({ caller, password }) {
        this.calls++;
        if (this.isDown) throw new Error('down');
        const isRight = caller !== 'REZA' && password.compareTo(this.password);
        await this.held;
        return isRight ? CredentialValidationResult.valid({ caller }) : CredentialValidationResult.INVALID_RESULT;
      },
    };
    let arrivals = 0;
    const clientAddress = (request) => {
      arrivals++;
      return request.getHeader('x-client');
    };
    const app = await startApplication(platform, {
      controllers: [Routes],
      security: {
        mechanisms: [basicAuthentication(options)],
        identityStores: [store],
        throttle: { maxFailures: 3, clientAddress },
        ...security,
      },
    });
    const ask = async (password = 'right', name = 'reza', from = '192.0.2.1', agent?: Agent) =>
      (await app.request('/secret', { headers: { ...basic(name, password), 'x-client': from }, agent })).status;
    /** Resolves once this many more requests have reached the cache. */
    const arrivalOf = async (count: number) => {
      const expected = arrivals + count;
      for (let turn = 0; turn < 500; turn++) if (arrivals < expected) await pause(5);
      expect(arrivals).toBeGreaterThanOrEqual(expected);
    };
    /** Resolves once the requests have arrived, with a function that lets the store answer. */
    const hold = async (passwords: string[]) => {
      let release!: () => void;
      store.held = new Promise((resolve) => (release = resolve));
      const replies = Promise.all(passwords.map((password) => ask(password)));
      await arrivalOf(passwords.length);
      return () => (release(), replies);
    };
    const get = (path, headers = {}) => app.request(path, { headers: { ...basic('reza', 'right'), ...headers } });
    return { store, ask, get, arrivalOf, hold, revoke: (query = '') => app.request(`/revoke${query}`) };
  }

  test('it is off by default', async () => {
    const { store, ask } = await start({});
    expect([await ask(), await ask(), store.calls]).toEqual([200, 200, 2]);
  });

  test('a hit asks no store, until cacheSeconds are over', async () => {
    const { store, ask } = await start();
    expect(await ask()).toBe(200);
    store.password = 'new';
    expect([await ask(), store.calls]).toEqual([200, 1]);
    passTime(60_000);
    expect(await ask()).toBe(401);
  });

  test('a wrong password is neither admitted nor remembered', async () => {
    const { store, ask } = await start();
    expect([await ask(), await ask('new')]).toEqual([200, 401]);
    store.password = 'new';
    expect(await ask('new')).toBe(200);
  });

  test.each([
    ['right', 200],
    ['wrong', 401],
  ])('concurrent checks of a %s password are joined', async (password, status) => {
    const { store, hold } = await start();
    const release = await hold(Array(6).fill(password));
    expect([await release(), store.calls]).toEqual([Array(6).fill(status), 1]);
  });

  test('revokeAll forgets that caller, and no other', async () => {
    const { store, ask, revoke } = await start();
    expect([await ask(), await ask('right', 'alex')]).toEqual([200, 200]);
    store.password = 'new';
    await revoke();
    expect([await ask(), await ask('right', 'alex')]).toEqual([401, 200]);
  });

  test('revokeAll keeps a running check out of the cache', async () => {
    const { store, ask, hold, revoke } = await start();
    const release = await hold(['right']);
    store.password = 'new';
    await revoke();
    expect([await release(), await ask()]).toEqual([[200], 401]);
  });

  test.each([
    ['application', 401],
    ['elsewhere', 200],
  ])('after revokeAll for the source %s, the old password gives %i', async (source, status) => {
    const { store, ask, revoke } = await start();
    expect(await ask()).toBe(200);
    store.password = 'new';
    await revoke(`?source=${source}`);
    expect(await ask()).toBe(status);
  });

  test('revokeAll forgets the caller though the session store is down', async () => {
    const sessions = new MemorySessionStore();
    sessions.find = () => {
      throw new Error('down');
    };
    const { store, ask, revoke } = await start(undefined, { session: { store: sessions } });
    expect(await ask()).toBe(200);
    store.password = 'new';
    expect([await ask(), (await revoke()).status, await ask()]).toEqual([200, 503, 401]);
  });

  test.each([
    [{ autoApplySession: true }, {}],
    [{ rememberMe: {} }, { rememberMeIdentityStore: inMemoryRememberMeStore() }],
  ])('with %j, an old password starts no lasting login', async (options, security) => {
    const { store, get } = await start({ cacheSeconds: 60, ...options }, security);
    expect((await get('/secret')).headers['set-cookie']).toHaveLength(1);
    store.password = 'new';
    const { status, headers } = await get('/secret');
    expect([status, headers['set-cookie']]).toEqual([401, undefined]);
  });

  test.each(['/confirm', '/strict'])('a hit does not answer for the check that %s asks for', async (path) => {
    const mechanisms = [basicAuthentication({ cacheSeconds: 60 }), basicAuthentication({ name: 'strict' })];
    const { store, get } = await start(undefined, { mechanisms });
    expect([(await get(path)).text, store.calls]).toEqual(['SUCCESS', 1]);
    store.password = 'new';
    expect([(await get('/secret')).status, (await get(path)).text]).toEqual([200, 'SEND_FAILURE']);
  });

  test('a name in other letters is no hit', async () => {
    const { ask } = await start();
    expect([await ask(), await ask('right', 'REZA')]).toEqual([200, 401]);
  });

  test.each(['host', 'x-forwarded-host'])('another %s is no hit', async (header) => {
    const { store, get } = await start();
    for (const tenant of ['a.example', 'a.example', 'b.example']) await get('/secret', { [header]: tenant });
    expect(store.calls).toBe(2);
  });

  test('a fault is not remembered', async () => {
    const { store, ask } = await start();
    store.isDown = true;
    expect(await ask()).toBe(503);
    store.isDown = false;
    expect(await ask()).toBe(200);
  });

  test('a clock that is set back does not lengthen an entry', async () => {
    const { store, ask } = await start();
    await ask();
    passTime(-5000);
    expect([await ask(), store.calls]).toEqual([200, 2]);
  });

  test('a handler cannot rename the caller of later requests', async () => {
    const { get } = await start();
    expect([(await get('/rename')).text, (await get('/rename')).text]).toEqual(['reza', 'reza']);
  });

  test('a throttled name and address cannot use an entry, their own or another', async () => {
    const { ask } = await start();
    expect([await ask(), await ask('right', 'reza', '192.0.2.2')]).toEqual([200, 200]);
    for (const guess of ['a', 'b', 'c']) expect(await ask(guess)).toBe(401);
    expect([await ask(), await ask('right', 'reza', '192.0.2.2')]).toEqual([429, 200]);
  });

  test.each([
    [2, [200, undefined], 1],
    [3, [429, expect.stringMatching(/^\d+$/)], 0],
  ])('after %i wrong passwords, each request joined to a check gets its own answer', async (guesses, answer, calls) => {
    // Counts in a session store make the throttle wait, so that others can join before it decides.
    const counts = new WatchedStore();
    const { store, ask, get, arrivalOf } = await start(undefined, { session: { store: counts } });
    for (let guess = 0; guess < guesses; guess++) expect(await ask('wrong')).toBe(401);
    store.calls = 0;

    const held = counts.hold('get');
    const replies = Promise.all(Array.from({ length: 4 }, () => get('/secret', { 'x-client': '192.0.2.1' })));
    await arrivalOf(4);
    (await held)();
    const answers = (await replies).map(({ status, headers }) => [status, headers['retry-after']]);
    expect([answers, store.calls]).toEqual([Array(4).fill(answer), calls]);

    passTime(900_000);
    expect(await ask()).toBe(200);
  });

  test('it holds 10,000 entries, and drops the least recently used for one more', async () => {
    const { store, ask } = await start({ cacheSeconds: 3600 });
    const agent = new Agent({ keepAlive: true, maxSockets: 8 });
    const askFor = (name: string) => ask('right', name, undefined, agent);
    try {
      for (const name of ['reza', 'alex']) await askFor(name);
      await Promise.all(Array.from({ length: 9998 }, (_, index) => askFor(`caller-${index}`)));
      expect(store.calls).toBe(10_000);
      expect([await askFor('reza'), store.calls]).toEqual([200, 10_000]);

      await askFor('one-more');
      store.password = 'new';
      expect([await askFor('reza'), await askFor('alex')]).toEqual([200, 401]);
    } finally {
      agent.destroy();
    }
  });
});
