import { beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import type { SessionRecord, SessionStore } from 'nestjs-jakarta-security';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { securityEntities, typeOrmSessionStore } from 'nestjs-jakarta-security/typeorm';
import { MemorySessionStore } from '../../../lib/state/memory/memory-session-store.js';
import { describeEachDatabase } from '../../support/databases.js';
import { fixture } from '../../support/fixtures.js';
import { describeRedis } from '../../support/redis.js';
import { HOUR, openStore, record, setClock } from './open-store.js';

const MEGABYTE = 'x'.repeat(2 ** 20);
const BYSTANDERS = ['login', 'token', 'revocation', 'logout', 'count'];

async function present(store: SessionStore, records: SessionRecord[]) {
  const found: boolean[] = [];
  for (const { key } of records) found.push((await store.get(key)) !== undefined);
  return found;
}

/** Each is a millisecond younger than the one before. */
const series = (length: number, fields: Partial<SessionRecord>) =>
  Array.from({ length }, (_, index) => record({ touchedAt: Date.now() - HOUR + index, ...fields }));

function boundsStrangers(open: () => Promise<SessionStore>) {
  it('keeps the newest 32 MiB of login transactions through restarts, and every other kind', async () => {
    const bystanders = BYSTANDERS.map((kind) => record({ kind, touchedAt: 1 }));
    const flood = series(34, { kind: 'transaction', payload: MEGABYTE });
    let store = await open();
    for (const [index, kept] of [...bystanders, ...flood].entries()) {
      if (index % 20 === 0) store = await open();
      await store.create(kept);
    }
    expect(await present(store, bystanders)).not.toContain(false);
    expect(await present(store, [flood[0]!, flood[2]!, flood[4]!, flood[33]!])).toEqual([false, false, true, true]);

    // One that has expired goes before an older one that has not.
    await store.touch(flood[33]!.key, { touchedAt: Date.now(), expiresAt: Date.now() + 60_000 });
    setClock(Date.now() + 61_000);
    await store.create(record({ kind: 'transaction', payload: MEGABYTE }));
    expect(await present(store, [flood[3]!])).toEqual([true]);
  });
}

describeRedis('the records of strangers', ({ connect, keyPrefix, keys }) => {
  const open = (prefix = '') => openStore(redisSessionStore({ client: connect(), keyPrefix: keyPrefix + prefix }));
  boundsStrangers(open);

  it('keeps the 20,000 anonymous sessions that were used last, on all nodes together', async () => {
    const [one, two] = [await open('many:'), await open('many:')];
    const visits = series(20_002, { kind: 'anonymous' });
    for (let from = 0; from < 20_000; from += 1000) {
      await Promise.all(visits.slice(from, from + 1000).map(async (visit) => one.create(visit)));
    }
    await two.touch(visits[0]!.key, visits[0]!);
    for (const visit of visits.slice(20_000)) await two.create(visit);
    expect(await present(one, visits.slice(0, 4))).toEqual([true, false, false, true]);
    expect(await keys('many:v1:record:')).toHaveLength(20_000);
  });

  it('frees the room of what has expired, but not of what a node without the indexes has prolonged', async () => {
    const store = await open('freed:');
    const [expired, prolonged] = series(2, { kind: 'count' }) as [SessionRecord, SessionRecord];
    for (const kept of [expired, prolonged]) await store.create(kept);
    await connect().hset(`${keyPrefix}freed:v1:record:${prolonged.key}`, 'expiresAt', Date.now() + 9 * HOUR);
    setClock(Date.now() + 2 * HOUR);
    const later = record({ kind: 'count' });
    await store.create(later);
    expect([await store.delete(prolonged.key), await store.delete(later.key)]).toEqual([true, true]);
    await store.get('any');
    expect(await keys('freed:')).toEqual([]);
  });

  it('opens the first layout of the indexes', async () => {
    const { hashes, sortedSets } = fixture('redis-bounds-v1.json');
    const client = connect({ keyPrefix });
    for (const [key, fields] of Object.entries<object>(hashes)) await client.hset(key, fields);
    for (const [key, members] of Object.entries<any>(sortedSets)) await client.zadd(key, members.Old, 'Old');
    const store = await openStore(redisSessionStore({ client }));
    expect(await store.get('Old')).toBeDefined();
    await store.create(record({ kind: 'request' }));
    expect(await store.get('Old')).toBeUndefined();
  });
});

describeEachDatabase('the records of strangers', (database) => {
  let dataSource;
  const open = () => openStore(typeOrmSessionStore({ dataSourceLookup: dataSource }));
  const count = async (kind: string) =>
    Number((await dataSource.query(`select count(*) as n from security_record where kind = '${kind}'`))[0].n);

  /** Rows as another node would have left them. */
  async function seed(kind: string, rows: number) {
    const digits = `(${Array.from({ length: 10 }, (_, digit) => `select ${digit} as d`).join(' union all ')})`;
    const places = [1, 10, 100, 1000, 10_000];
    const numbers = `select ${places.map((place) => `t${place}.d * ${place}`).join(' + ')} as n
      from ${places.map((place) => `${digits} t${place}`).join(', ')}`;
    await dataSource.query(
      `insert into security_record (record_key, record_id, kind, revision, touched_at, expires_at, tags, body)
       select n, n, '${kind}', 0, n + 1, ${Date.now() + HOUR}, '[]', '{"version":1,"payload":""}'
       from (${numbers}) numbers where n < ${rows}`,
    );
  }

  beforeAll(async () => {
    dataSource = await database.connect({ entities: securityEntities, synchronize: true });
  });
  beforeEach(() => dataSource.getRepository('SecurityRecord').clear());
  boundsStrangers(open);

  it.each([['anonymous', 20_000], ...(database.type === 'postgres' ? [['count', 100_000] as const] : [])])(
    'removes the oldest of kind %s only once there are more than %d',
    async (kind, bound) => {
      await seed(kind, bound - 2);
      const store = await open();
      const added = series(3, { kind });
      for (const kept of added.slice(0, 2)) await store.create(kept);
      expect(await count(kind)).toBe(bound);
      await store.create(added[2]!);
      expect(await count(kind)).toBe(bound * 0.99);
      expect(await dataSource.query('select 1 from security_record where touched_at = 1')).toEqual([]);
      expect(await present(store, added)).not.toContain(false);
    },
  );

  it('counts what an anonymous session gains after it is made', async () => {
    await seed('anonymous', 19_900);
    const store = await open();
    const visit = record({ kind: 'anonymous' });
    await store.create(visit);
    await store.update(visit.key, 0, { payload: MEGABYTE, expiresAt: visit.expiresAt });
    expect(await count('anonymous')).toBeLessThan(19_400);
    expect(await present(store, [visit])).toEqual([true]);
  });
});

describe('the memory store', () => {
  it('never drops a revocation', () => {
    const store = new MemorySessionStore();
    for (let index = 0; index <= 100_000; index++) store.create(record({ key: `${index}`, kind: 'revocation' }));
    expect(store.get('0')).toBeDefined();
    store.close();
  });
});
