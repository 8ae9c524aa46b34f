import { beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { Controller, Get, Header, Post } from '@nestjs/common';
import { MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import {
  basicAuthentication,
  formAuthentication,
  jsonAuthentication,
  PermitAll,
  SecurityContext,
  SessionData,
  SessionRegistry,
} from 'nestjs-jakarta-security';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { ALEX, REZA, Script, startApi } from '../../mechanisms/json/setup.js';
import { PROCEED, Step } from '../../pipeline/gate/setup.js';
import { connect } from '../../platform/socket-client.js';
import { basic, platforms, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { describeRedis } from '../../support/redis.js';
import { SlowRecords } from '../../support/slow-records.js';

const KEYS = Array.from({ length: 12 }, (_, index) => `key ${index}`);
const readAll = (script: Script) => Promise.all(KEYS.map((key) => script.read(key)));

/** What the next request to /run does. */
let work: (data: SessionData, security: SecurityContext) => Promise<unknown>;

@Controller()
class Runner {
  constructor(
    private readonly data: SessionData,
    private readonly security: SecurityContext,
  ) {}

  @Get('cached')
  @Header('Cache-Control', 'private, max-age=5')
  cached() {
    return this.data.get('basket');
  }

  @Post('run')
  async run() {
    return { result: await work(this.data, this.security).catch((error) => error.code) };
  }
}

@WebSocketGateway()
@PermitAll()
class Gateway {
  constructor(private readonly data: SessionData) {}

  @SubscribeMessage('add')
  async add(@MessageBody() more: number) {
    const sum = ((await this.data.get<number>('count')) ?? 0) + more;
    return {
      event: 'answer',
      data: await this.data.set('count', sum).then(
        () => sum,
        (error) => error.code,
      ),
    };
  }
}

describe.each(platforms)('SessionData under %s', (platform) => {
  const [store, terms] = [new SlowRecords(), new Step('terms')];
  let app: TestApplication;
  let script: Script;
  beforeAll(async () => {
    const mechanisms = [basicAuthentication(), jsonAuthentication()];
    const security = { mechanisms, session: { store }, features: [terms], throttle: false as const };
    app = await startApi(platform, security, { controllers: [Runner], providers: [Gateway] });
  });
  beforeEach(() => {
    script = new Script(app);
    terms.decide = () => PROCEED;
  });

  async function run(job: typeof work, headers = {}) {
    work = job;
    return (await script.send('/run', { method: 'POST', headers })).json.result;
  }

  it('starts a session only to store something, and keeps browsers apart', async () => {
    await run((data) => data.delete('basket'));
    expect([await script.read('basket'), script.cookies.size]).toEqual([undefined, 0]);
    await script.set('basket', [{ id: 1 }]);
    expect([await script.read('basket'), await new Script(app).read('basket')]).toEqual([[{ id: 1 }], undefined]);
    await run(async (data) => (await data.get<unknown[]>('basket'))!.pop());
    expect(await script.read('basket')).toEqual([{ id: 1 }]);
    await run((data) => data.delete('basket'));
    expect(await script.read('basket')).toBeUndefined();
  });

  it('keeps an open page that reads it out of caches, unless the handler has a setting', async () => {
    const caching = async (path: string) => (await script.send(path)).headers['cache-control'];
    expect(await caching('/data?key=basket')).toBe('no-store');
    await script.set('basket', 1);
    expect([await caching('/data?key=basket'), await caching('/cached')]).toEqual(['no-store', 'private, max-age=5']);
  });

  it.each(['__proto__', 'constructor', 'toString', '', 'owner', 'é\0"'])(
    'takes %j as a key like any other',
    async (key) => {
      await script.set('other', null);
      expect(await script.read(key)).toBeUndefined();
      await script.set(key, { admin: true });
      await script.logIn();
      expect([await script.read(key), await script.read('admin'), await script.read('other')]).toEqual([
        { admin: true },
        undefined,
        null,
      ]);
    },
  );

  it('refuses what JSON cannot hold, and a key that is no text', async () => {
    const cycle: unknown[] = [];
    cycle.push(cycle);
    for (const value of [undefined, () => 1, 1n, NaN, { in: new Map() }, Promise.resolve(1), cycle])
      expect(await run((data) => data.set('a', value))).toBe('INVALID_SESSION_DATA');
    expect([(await script.set(['a'], 1)).status, script.cookies.size]).toEqual([400, 0]);
  });

  it('holds 64 KiB in all', async () => {
    const full = 'é'.repeat((65_536 - '{"a":""}'.length) / 2);
    expect((await script.set('a', `${full}x`)).status).toBe(413);
    expect((await script.set('a', full)).status).toBe(201);
    expect((await script.set('b', 1)).status).toBe(413);
    expect(await script.read('a')).toBe(full);
    await script.set('a', 1);
    expect((await script.set('b', 1)).status).toBe(201);
  });

  it.each<[string, () => Promise<unknown>]>([
    ['a new browser', async () => {}],
    ['an anonymous session', () => script.set('first', 1)],
    ['a login', () => script.logIn()],
  ])('keeps every parallel write of %s', async (_, prepare) => {
    await prepare();
    await Promise.all(KEYS.map((key) => script.set(key, key)));
    expect(await readAll(script)).toEqual(KEYS);
    expect(script.cookies.size).toBe(1);
  });

  it('lets no first write undo a later one', async () => {
    for (const value of [1, 2]) await Promise.all(KEYS.map((key) => script.set(key, value)));
    expect(await readAll(script)).toEqual(KEYS.map(() => 2));
  });

  it("puts one request's parallel writes in one session", async () => {
    await run((data) => Promise.all(KEYS.map((key) => data.set(key, key))));
    expect(script.cookies.size).toBe(1);
    expect(await readAll(script)).toEqual(KEYS);
  });

  it('keeps the login and the writes when they race', async () => {
    await script.set('first', 1);
    await Promise.all([script.logIn(), ...KEYS.map((key) => script.set(key, key))]);
    expect([await script.name(), await script.read('first'), await readAll(script)]).toEqual(['reza', 1, KEYS]);
  });

  it('keeps what is written while its caller logs in again', async () => {
    await script.logIn();
    terms.decide = () => script.set('late', 1).then(() => PROCEED);
    await script.send('/sign-in', { body: REZA });
    expect(await script.read('late')).toBe(1);
  });

  it.each<[string, () => Promise<unknown>, number | undefined]>([
    ['a second login', () => script.logIn(), 1],
    ['a failed login', () => script.logIn({ ...ALEX, password: '' }), 1],
    ["another caller's login", () => script.logIn(ALEX), undefined],
    ['a logout', () => script.logOut(), undefined],
    ['a revocation', () => app.nest.get(SessionRegistry).revokeAll({ name: 'reza' }), undefined],
  ])('survives a login, and lasts or ends with %s', async (_, act, value) => {
    await script.set('basket', 1);
    const beforeLogin = script.copy();
    await script.logIn();
    expect([await script.read('basket'), await beforeLogin.read('basket')]).toEqual([1, undefined]);
    await act();
    expect(await script.read('basket')).toBe(value);
  });

  it("ends an anonymous browser's data at a logout, and takes new data after one", async () => {
    await script.set('basket', 1);
    const copy = script.copy();
    expect((await script.logOut({ 'sec-fetch-site': 'cross-site' })).status).toBe(403);
    await run((data, security) => security.logout().then(() => data.set('notice', 'bye')));
    expect([await copy.read('basket'), await script.read('basket'), await script.read('notice')]).toEqual([
      undefined,
      undefined,
      'bye',
    ]);
  });

  it.each([
    ['nobody', undefined, 1, 1],
    ['the same caller', REZA, undefined, 1],
    ['another caller', ALEX, undefined, undefined],
  ])('takes the data of %s through a suspended login, or not', async (_, earlier, meanwhile, afterwards) => {
    if (earlier) await script.logIn(earlier);
    await script.set('basket', 1);
    terms.decide = undefined;
    expect((await script.logIn()).json.code).toBe('TERMS');
    await script.set('note', 2);
    expect(await script.read('basket')).toBe(meanwhile);
    expect((await script.send('/auth/terms', { method: 'POST' })).status).toBe(200);
    expect([await script.read('basket'), await script.read('note')]).toEqual([afterwards, 2]);
  });

  it('lets no write outlast the login that it was meant for', async () => {
    await script.logIn();
    expect(
      await run((data) =>
        script
          .copy()
          .logOut()
          .then(() => data.set('a', 1)),
      ),
    ).toBe('SESSION_ENDED');
    expect([...script.cookies.keys()]).toEqual(['sid']);
  });

  it('has no session for a caller who came with a header, whatever cookie came too', async () => {
    await script.logIn();
    await script.set('basket', 1);
    const headers = basic('alex', 'secret2');
    expect(await script.read('basket', headers)).toBeUndefined();
    expect(await run((data) => data.set('basket', 2), headers)).toBe('NO_SESSION');
    expect(app.logs.join()).toContain('SessionData.set() has no session to write to');
    expect(await script.read('basket')).toBe(1);
  });

  it("uses a socket's session, and cannot start one", async () => {
    expect(await (await connect('socket.io', app.url)).ask('add', 1)).toBe('NO_SESSION');
    await script.logIn();
    const socket = await connect('socket.io', app.url, { cookie: `sid=${script.cookies.get('sid')}` });
    await script.set('count', 5);
    expect([await socket.ask('add', 1), await script.read('count')]).toEqual([6, 6]);
  });

  it("refuses another site's write, an outage, and a call outside a request", async () => {
    expect((await script.set('a', 1, { 'sec-fetch-site': 'cross-site' })).status).toBe(403);
    await script.set('a', 1);
    store.isDown = true;
    const { status } = await script.send('/data?key=a');
    store.isDown = false;
    expect([status, await script.read('a')]).toEqual([503, 1]);
    await expect(app.nest.get(SessionData).get('a')).rejects.toMatchObject({ code: 'NO_REQUEST' });
  });
});

describe('SessionData with a FORM login', () => {
  it.each([
    ['before', ['data', 'page']],
    ['after', ['page', 'data']],
  ])('keeps what was stored %s the login page was shown', async (_, steps) => {
    const app = await startApi('express', { mechanisms: [formAuthentication()] });
    const browser = new Browser(app);
    for (const step of steps)
      await (step === 'data' ? browser.send('/data', { body: { key: 'basket', value: 1 } }) : browser.send('/orders'));
    const page = await browser.post('/j_security_check', { j_username: REZA.username, j_password: REZA.password });
    expect([page.url, page.status, (await browser.send('/data?key=basket')).json]).toEqual([
      '/orders',
      200,
      { value: 1 },
    ]);
  });
});

describeRedis('SessionData on two nodes', ({ connect: client, keyPrefix }) => {
  it('keeps every parallel write, before a login and after', async () => {
    const start = () => startApi('express', { session: { store: redisSessionStore({ client: client(), keyPrefix }) } });
    const nodes = [await start(), await start()];
    const script = new Script(nodes[0]!);
    for (const value of ['before', 'after']) {
      await Promise.all(KEYS.map((key, index) => ((script.app = nodes[index % 2]!), script.set(key, value))));
      await script.logIn();
      expect(await readAll(script)).toEqual(KEYS.map(() => value));
    }
  });
});
