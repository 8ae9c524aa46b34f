import { beforeAll, describe, expect, it } from '@jest/globals';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { securityEntities, securityMigrations, typeOrmSessionStore } from 'nestjs-jakarta-security/typeorm';
import { MemorySessionStore } from '../../../lib/state/memory/memory-session-store.js';
import type { SessionStore } from '../../../lib/state/sessions/session-store.js';
import { sessionStoreContract } from 'nestjs-jakarta-security/testing';
import { describeEachDatabase } from '../../support/databases.js';
import { describeRedis } from '../../support/redis.js';
import { HOUR, openStore, record, setClock } from './open-store.js';

function keepsTheContract(open: () => SessionStore | Promise<SessionStore>) {
  let store: SessionStore;
  beforeAll(async () => {
    store = await open();
  });

  it.each([...sessionStoreContract])('$name', (check) => check.run(store));

  it("expires a record by the application's clock", async () => {
    const kept = record({ tags: ['clock'] });
    await store.create(kept);
    setClock(kept.expiresAt - 1);
    expect(await store.get(kept.key)).toEqual(kept);
    setClock(kept.expiresAt);
    expect(await store.find('clock')).toEqual([]);
    expect(await store.update(kept.key, 0, { payload: '', expiresAt: kept.expiresAt + HOUR })).toBe(false);
    expect(await store.get(kept.key)).toBeUndefined();
    expect(await store.create(record({ key: kept.key }))).toBe(true);
    expect(await store.find('clock')).toEqual([]);
  });
}

describe('the memory store', () => keepsTheContract(() => new MemorySessionStore()));

describeRedis('the store', ({ connect, keyPrefix }) => {
  keepsTheContract(() => openStore(redisSessionStore({ client: connect(), keyPrefix })));
});

describeRedis('the store with a client that prefixes keys and gives numbers as text', ({ connect, keyPrefix }) => {
  keepsTheContract(() => openStore(redisSessionStore({ client: connect({ keyPrefix, stringNumbers: true }) })));
});

describeEachDatabase('the store in synchronized tables', (database) => {
  keepsTheContract(async () => {
    const dataSourceLookup = await database.connect({ entities: securityEntities, synchronize: true });
    return openStore(typeOrmSessionStore({ dataSourceLookup }));
  });
});

describeEachDatabase('the store in migrated tables', (database) => {
  keepsTheContract(async () => {
    const options: object = { migrations: securityMigrations, migrationsRun: true, entityPrefix: 'app_' };
    return openStore(typeOrmSessionStore({ dataSourceLookup: await database.connect(options) }));
  });
});

describe('the contract', () => {
  class UpsertingStore extends MemorySessionStore {
    override update(key, revision, change) {
      return super.update(key, revision, change) || this.create(record({ key, ...change }));
    }
  }

  function racyStore(): SessionStore {
    const inner = new MemorySessionStore();
    return Object.assign(Object.create(inner), {
      create: (created) => inner.create(created),
      async delete(key) {
        const found = await Promise.resolve(inner.get(key));
        inner.delete(key);
        return found !== undefined;
      },
    });
  }

  it.each([
    ['never revives a deleted record', () => new UpsertingStore()],
    ['lets one of many delete a record', racyStore],
  ])('fails a store that breaks "%s"', async (name, open) => {
    const check = sessionStoreContract.find((candidate) => candidate.name === name)!;
    await expect(check.run(open())).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
  });
});
