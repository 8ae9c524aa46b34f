import { describe, expect, it, jest } from '@jest/globals';
import { Cluster, Redis } from 'ioredis';
import { inspect } from 'node:util';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { startSite } from '../sessions/setup.js';
import { fixture } from '../../support/fixtures.js';
import { describeRedis } from '../../support/redis.js';
import { FIXTURE_RECORD, HOUR, openStore, record, setClock } from './open-store.js';

const event = (client: Redis, name: string) => new Promise((resolve) => client.once(name, resolve));

describeRedis('redisSessionStore', ({ connect, keyPrefix, keys }) => {
  const open = (client) => openStore(redisSessionStore({ client, keyPrefix }));

  it('opens the first layout', async () => {
    const layout = fixture('redis-layout-v1.json');
    const client = connect({ keyPrefix });
    for (const [key, fields] of Object.entries<object>(layout.hashes)) await client.hset(key, fields);
    for (const [key, members] of Object.entries<object>(layout.sortedSets)) {
      for (const [member, score] of Object.entries(members)) await client.zadd(key, score, member);
    }
    const store = await openStore(redisSessionStore({ client }));
    expect(await store.get('Key-1')).toEqual(FIXTURE_RECORD);
    expect(await store.find('Tag_1')).toEqual([FIXTURE_RECORD]);
    expect(await store.delete('Key-1', 2)).toBe(true);
    expect(await keys('security:')).toEqual([]);
  });

  it("listens to the application's client only until shutdown", async () => {
    const client = connect();
    await client.ping();
    const before = client.listenerCount('close');
    const { app } = await startSite('express', { session: { store: redisSessionStore({ client, keyPrefix }) } });
    expect(client.listenerCount('close')).toBe(before + 1);
    await app.close();
    expect(client.listenerCount('close')).toBe(before);
  });

  it('reads a record with one command', async () => {
    const client = connect();
    const store = await open(client);
    const kept = record();
    await store.create(kept);
    const sent = jest.spyOn(client, 'sendCommand');
    expect(await store.get(kept.key)).toEqual(kept);
    expect(sent).toHaveBeenCalledTimes(1);
  });

  it("sends simultaneous reads in one write, and holds back none of the application's commands", async () => {
    const client = connect();
    const store = await open(client);
    const kept = [record(), record(), record()];
    for (const each of kept) await store.create(each);
    const writes = [jest.spyOn(client.stream, '_write'), jest.spyOn(client.stream, '_writev')];
    expect(await Promise.all([...kept.map(({ key }) => store.get(key)), client.ping()])).toEqual([...kept, 'PONG']);
    expect(writes.flatMap(({ mock }) => mock.calls.length)).toEqual([0, 1]);
    expect(client.stream.writableCorked).toBe(0);
  });

  it('lets every key expire, a tag after its last record, and prunes tags', async () => {
    const client = connect();
    const store = await open(client);
    const tag = `${keyPrefix}v1:tag:pruned`;
    await store.create(record({ key: 'long', tags: ['pruned'], expiresAt: Date.now() + 9 * HOUR }));
    await store.create(record({ key: 'short', tags: ['pruned'] }));
    expect((await client.pttl(`${keyPrefix}v1:record:short`)) / HOUR).toBeCloseTo(1, 1);
    expect((await client.pttl(tag)) / HOUR).toBeCloseTo(9, 1);
    setClock(Date.now() + 2 * HOUR);
    await store.touch('long', { touchedAt: Date.now(), expiresAt: Date.now() + 20 * HOUR });
    expect(await client.zrangebyscore(tag, '-inf', '+inf')).toEqual(['long']);
    expect((await client.pttl(tag)) / HOUR).toBeCloseTo(20, 1);
  });

  it('sends a script again that the server has forgotten', async () => {
    const client = connect();
    jest.spyOn(client, 'evalsha').mockRejectedValueOnce(new Error('NOSCRIPT No matching script.'));
    expect(await (await open(client)).create(record())).toBe(true);
  });

  it('takes a token, a class or a function for its client, and connects a lazy one', async () => {
    const symbol = Symbol('redis');
    const providers = new Map<unknown, unknown>(['REDIS', symbol, Redis].map((token) => [token, connect()]));
    for (const client of ['REDIS', symbol, Redis, () => connect(), async () => connect({ lazyConnect: true })]) {
      const store = await openStore(redisSessionStore({ client, keyPrefix }), { providers });
      expect(await Promise.all([store.create(record()), store.create(record())])).toEqual([true, true]);
    }
  });

  it('fails at once while the client reconnects, and works again afterwards', async () => {
    const client = connect();
    const store = await open(client);
    await store.get('any');
    const [reconnecting, connecting, ready] = ['reconnecting', 'connecting', 'ready'].map((name) =>
      event(client, name),
    );
    client.disconnect(true);
    await reconnecting;
    await expect(store.create(record({ key: 'queued' }))).rejects.toThrow('Redis is not connected');
    await connecting;
    await expect(store.create(record({ key: 'queued' }))).rejects.toThrow('Redis is not connected');
    await ready;
    expect(await store.get('queued')).toBeUndefined();
  });

  it('keeps arguments out of its errors', async () => {
    const client = connect();
    await client.set(`${keyPrefix}v1:record:taken`, 'not a hash');
    const creation = (await open(client)).create(record({ key: 'taken', payload: 'top-secret' }));
    const error = await Promise.resolve(creation).catch((thrown) => thrown);
    expect(error.message).toContain('WRONGTYPE');
    expect(inspect(error, { depth: 9 })).not.toContain('top-secret');
  });
});

describe('the options of redisSessionStore', () => {
  it.each([
    [{}, 'session.store.client is required'],
    [{ client: {} }, 'session.store.client must be an ioredis client'],
    [{ client: () => 5 }, 'session.store.client must be an ioredis client'],
    [{ client: 'REDIS' }, 'finds no provider of REDIS'],
    [{ client: Redis }, 'finds no provider of Redis'],
    [{ client: 'redis://:secret@127.0.0.1' }, /^(?!.*secret).*pass new Redis\(url\)/],
    [{ client: () => new Cluster([], { lazyConnect: true }) }, 'is a Cluster, which is not supported'],
    [{ client: 'REDIS', prefix: 'x' }, 'session.store.prefix is not an option'],
  ])('refuses %j', async (options, message) => {
    await expect(openStore(redisSessionStore(options as never))).rejects.toThrow(message);
  });
});
