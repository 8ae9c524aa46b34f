import { beforeAll, describe, expect, it } from '@jest/globals';
import type { SecurityModuleOptions } from 'nestjs-jakarta-security';
import type { Records } from 'nestjs-jakarta-security/extend';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { securityEntities, typeOrmSessionStore } from 'nestjs-jakarta-security/typeorm';
import { passTime } from '../../support/clock.js';
import { describeEachDatabase } from '../../support/databases.js';
import { fixture } from '../../support/fixtures.js';
import { describeRedis } from '../../support/redis.js';
import { WatchedStore } from '../sessions/setup.js';
import { SECRET, startPart } from '../../support/own-part.js';

const LARGEST = 'x'.repeat(2 ** 20 - 2);
const start = async (security?: SecurityModuleOptions) => (await startPart('express', security)).services;

/** @param open Gives the `session` option of two nodes, or nothing for one node's memory. */
function keepsRecords(open: () => Promise<SecurityModuleOptions['session']>) {
  let one: Records<unknown>, two: Records<unknown>, other: Records<unknown>;
  const byBoth = <T>(call: (records: Records<unknown>) => Promise<T>) =>
    Promise.all([one, two, one, two, one, two].map(call));

  beforeAll(async () => {
    const session = await open();
    const first = await start({ session });
    const second = session ? await start({ session }) : first;
    [one, two, other] = [first.records('a'), second.records('a'), first.records('b', { evictable: true })];
  });

  it('lets one of several add a key, and one take it', async () => {
    expect((await byBoth((records) => records.add('once', { n: 'Zoë' }, 60))).filter(Boolean)).toEqual([true]);
    expect([await two.get('once'), await other.get('once')]).toEqual([{ n: 'Zoë' }, undefined]);
    expect((await byBoth((records) => records.take('once'))).filter(Boolean)).toEqual([{ n: 'Zoë' }]);
    expect(await one.get('once')).toBeUndefined();
  });

  it('loses none of several updates, and never inserts by one', async () => {
    expect(await one.update('sum', () => 1)).toBeUndefined();
    expect(await one.add('sum', 0, 60)).toBe(true);
    await byBoth((records) => records.update('sum', (sum) => (sum as number) + 1));
    expect([await one.update('sum', () => undefined), await one.get('sum')]).toEqual([undefined, 6]);
    expect([await two.delete('sum'), await two.delete('sum')]).toEqual([true, false]);
  });

  it('ends a record at its time, which an update moves only if asked to', async () => {
    for (const key of ['kept', 'moved']) await other.add(key, 1, 60);
    await other.update('kept', () => 2);
    await other.update('moved', () => 2, 120);
    passTime(61_000);
    expect([await other.get('kept'), await other.get('moved')]).toEqual([undefined, 2]);
    expect([await other.add('kept', 3, 60), await other.add('moved', 3, 60)]).toEqual([true, false]);
  });
}

describe('records in memory', () => keepsRecords(async () => undefined));
describeRedis('records', ({ connect, keyPrefix }) =>
  keepsRecords(async () => ({ store: redisSessionStore({ client: connect(), keyPrefix }) })),
);
describeEachDatabase('records', (database) =>
  keepsRecords(async () => {
    const dataSourceLookup = await database.connect({ entities: securityEntities, synchronize: true });
    return { store: typeOrmSessionStore({ dataSourceLookup }) };
  }),
);

describe('a flood of records', () => {
  it('is refused at the bound, drops none, and leaves room for other names and later times', async () => {
    const services = await start();
    const records = services.records('seen');
    for (let index = 0; index < 47; index++) await records.add(`${index}`, LARGEST, 60);
    await expect(records.add('more', LARGEST, 60)).rejects.toMatchObject({ code: 'TOO_MANY_RECORDS', status: 503 });
    expect(await records.add('0', 1, 60)).toBe(false);
    expect(await services.records('other').add('more', LARGEST, 60)).toBe(true);
    await records.delete('1');
    expect(await records.add('more', LARGEST, 60)).toBe(true);
    passTime(121_000);
    expect(await records.add('later', LARGEST, 60)).toBe(true);
  });

  it("outlasts the memory store's bound for other kinds", async () => {
    const records = (await start()).records('seen');
    for (let index = 0; index <= 100_000; index++) await records.add(`${index}`, 1, 600);
    expect(await records.add('0', 1, 600)).toBe(false);
  });

  it('drops the oldest of those that are evictable', async () => {
    const records = (await start()).records('challenges', { evictable: true });
    for (let index = 0; index < 50; index++) await records.add(`${index}`, LARGEST, 60);
    expect([await records.delete('0'), await records.delete('49')]).toEqual([false, true]);
  });
});

describe('a stored record', () => {
  const store = new WatchedStore();
  let services: Awaited<ReturnType<typeof start>>;
  const unreadable = { code: 'RECORD_UNREADABLE', status: 503 };

  beforeAll(async () => {
    services = await start({ session: { store }, secrets: ['a newer secret, which seals from now on', SECRET] });
  });

  it('of version 1 opens, also under an older secret', async () => {
    const record = fixture('record-v1.json');
    await store.create(record);
    expect(await services.records('invitations').take('token-1')).toEqual({ to: 'zoë@example.com' });
  });

  it('shows neither key nor value, and opens under no other key or secret', async () => {
    store.records.clear();
    const records = services.records('codes');
    for (const key of ['first-key', 'second-key']) await records.add(key, 'plain-value', 60);
    expect(JSON.stringify([...store.records])).not.toMatch(/-key|plain-value/);
    const [first, second] = store.records.values();
    store.records.set(second!.key, { ...second!, payload: first!.payload });
    await expect(records.get('second-key')).rejects.toMatchObject(unreadable);
    expect(await records.get('first-key')).toBe('plain-value');
    const stranger = (await start({ session: { store } })).records('codes');
    await expect(stranger.take('first-key')).rejects.toMatchObject(unreadable);
    expect(await stranger.add('first-key', 1, 60)).toBe(false);
  });

  it.each<[string, () => unknown, RegExp]>([
    ['no lifetime', () => services.records('a').add('k', 1, NaN), /lifetimeSeconds/],
    ['no value', () => services.records('a').add('k', undefined, 1), /must be JSON/],
    ['a promise', () => services.records('a').add('k', Promise.resolve(1), 1), /must be JSON/],
    ['a value over 1 MiB', () => services.records('a').add('k', `${LARGEST}x`, 1), /at most 1 MiB/],
    ['a key that is no text', () => services.records('a').get(undefined as never), /must be a string/],
    ['one name for both sorts', () => [services.records('a'), services.records('a', { evictable: true })], /two names/],
    ['no secrets', async () => (await start({ session: { store }, secrets: undefined })).records('a'), /secrets/],
    ['endless names', () => Array.from({ length: 101 }, (_, n) => services.records(`${n}`)), /constant name/],
  ])('is refused with %s', async (_title, call, message) => {
    await expect((async () => call())()).rejects.toThrow(message);
  });

  it('is answered with 503 while the store is down', async () => {
    const { run } = await startPart('express', { session: { store } });
    const add = async (key: string) =>
      (await run(({ application }) => application.records('a').add(key, 1, 60))).status;
    expect([await add('up'), await add('up')]).toEqual([200, 401]);
    store.fail();
    expect(await add('down')).toBe(503);
  });
});
