import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { sessionStoreContract } from 'nestjs-jakarta-security/testing';
import { loggedIn, logIn, nameIn, startSite } from '../sessions/setup.js';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { describeOwnRedis } from '../../support/redis-server.js';
import { HOUR, openStore, record } from './open-store.js';

describeOwnRedis('a Redis at maxmemory', (redis) => {
  let client;
  const fill = () => client.config('SET', 'maxmemory', '1');
  beforeAll(() => {
    client = redis.connect();
  });
  afterEach(async () => {
    await client.config('SET', 'maxmemory', '0');
    await client.flushall();
  });

  describe.each(platforms)('on %s', (platform) => {
    const start = () =>
      startSite(platform, {
        session: { store: redisSessionStore({ client }) },
        throttle: { maxFailures: 2, maxFailuresPerName: 5 },
      });

    it('takes no key for a visitor, and lets callers stay, come and go', async () => {
      const { app, registry } = await start();
      const [staying, leaving] = [await loggedIn(app), await loggedIn(app)];
      const before = await client.keys('*');
      await fill();
      for (let visit = 0; visit < 50; visit++) await new Browser(app).send('/members');
      expect((await client.keys('*')).toSorted()).toEqual(before.toSorted());
      expect(app.logs.join('\n')).toContain('maxmemory');
      expect([await nameIn(staying), await nameIn(await loggedIn(app))]).toEqual(['reza', 'reza']);
      const stolen = leaving.clone();
      expect((await leaving.send('/logout', { method: 'POST' })).status).toBe(201);
      expect(await nameIn(stolen)).toBeUndefined();
      await registry.revokeAll({ name: 'reza' });
      expect(await nameIn(staying)).toBeUndefined();
    });

    it('takes no key for a wrong password, and still limits guesses', async () => {
      const { app } = await start();
      await fill();
      expect(await nameIn(await loggedIn(app))).toBe('reza');
      const keys = await client.dbsize();
      const guess = async () => (await logIn(new Browser(app), {}, ['reza', 'wrong'])).status;
      expect([await guess(), await guess(), await guess()].map((status) => status === 429)).toEqual([
        false,
        false,
        true,
      ]);
      expect(await client.dbsize()).toBe(keys);
    });
  });

  it('keeps a login from going idle, and lets no anonymous session grow', async () => {
    const store = await openStore(redisSessionStore({ client }));
    const [login, visit] = [record(), record({ kind: 'anonymous' })];
    for (const kept of [login, visit]) await store.create(kept);
    await fill();
    const change = { payload: 'longer', expiresAt: login.expiresAt + HOUR };
    await store.touch(login.key, { touchedAt: 1, expiresAt: change.expiresAt });
    expect(await store.update(login.key, 0, change)).toBe(true);
    expect(await store.get(login.key)).toMatchObject({ ...change, touchedAt: 1 });
    await expect(store.update(visit.key, 0, change)).rejects.toThrow('maxmemory');
    for (const kind of ['request', 'transaction']) await expect(store.create(record({ kind }))).rejects.toThrow('OOM');
  });
});

describeOwnRedis('a script whose answer is lost', (redis) => {
  let meanwhile: (() => unknown) | undefined;
  const proxy = createServer((client) => {
    const upstream = connect(redis.port, '127.0.0.1');
    let work: typeof meanwhile;
    for (const socket of [client, upstream]) socket.on('error', () => {});
    client.on('close', () => upstream.destroy());
    client.on('data', (chunk) => {
      if (meanwhile && chunk.includes('evalsha')) [work, meanwhile] = [meanwhile, undefined];
      upstream.write(chunk);
    });
    upstream.on('data', (chunk) => {
      if (work) void Promise.resolve(work()).then(() => client.destroy());
      else client.write(chunk);
    });
  });
  let client, store, other;
  const change = { payload: 'same', expiresAt: Date.now() + HOUR };

  async function losingTheAnswer(call: () => unknown, work: () => unknown = () => {}) {
    await client.ping();
    meanwhile = work;
    const answer = await call();
    expect(meanwhile).toBeUndefined();
    return answer;
  }

  beforeAll(async () => {
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    client = redis.connect((proxy.address() as AddressInfo).port);
    store = await openStore(redisSessionStore({ client }));
    other = await openStore(redisSessionStore({ client: redis.connect() }));
    // Redis learns the scripts.
    await other.create(record({ key: 'first' }));
    await other.update('first', 0, change);
    await other.delete('first');
  });
  afterAll(() => void proxy.close());

  it('answers as it did the first time, and leaves no key behind', async () => {
    const kept = record({ tags: ['tag'] });
    expect(await losingTheAnswer(() => store.create(kept))).toBe(true);
    expect(await losingTheAnswer(() => store.update(kept.key, 0, change))).toBe(true);
    expect(await store.get(kept.key)).toMatchObject({ revision: 1 });
    expect(await losingTheAnswer(() => store.delete(kept.key))).toBe(true);
    expect(await client.keys('*')).toEqual([]);
  });

  it('does not win where an equal write came first', async () => {
    const kept = record();
    await other.create(kept);
    expect(await losingTheAnswer(() => store.create(kept))).toBe(false);
    await other.update(kept.key, 0, change);
    expect(await losingTheAnswer(() => store.update(kept.key, 0, change))).toBe(false);
    await other.delete(kept.key);
    expect(await losingTheAnswer(() => store.delete(kept.key))).toBe(false);
  });

  it('undoes nothing that another node has done meanwhile', async () => {
    const kept = record();
    expect(
      await losingTheAnswer(
        () => store.create(kept),
        () => other.delete(kept.key),
      ),
    ).toBe(true);
    expect(await store.get(kept.key)).toBeUndefined();
    await store.create(kept);
    expect(
      await losingTheAnswer(
        () => store.update(kept.key, 0, change),
        () => other.update(kept.key, 1, change),
      ),
    ).toBe(true);
    expect(
      await losingTheAnswer(
        () => store.delete(kept.key),
        () => other.create(kept),
      ),
    ).toBe(true);
    expect(await store.get(kept.key)).toEqual(kept);
  });
});

describeOwnRedis(
  'a cluster of one shard',
  (redis) => {
    beforeAll(async () => {
      const client = redis.connect();
      await client.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16383);
      for (let tries = 0; tries < 200 && !(await client.cluster('INFO')).includes('state:ok'); tries++) await delay(50);
    });

    it.each(['security:', '{security}:'])('keeps the contract with the keyPrefix %s', async (keyPrefix) => {
      const store = await openStore(redisSessionStore({ client: redis.connect(), keyPrefix }));
      for (const check of sessionStoreContract) await expect(check.run(store)).resolves.toBeUndefined();
    });
  },
  { cluster: true },
);
