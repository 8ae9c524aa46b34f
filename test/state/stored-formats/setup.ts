import { afterEach, beforeAll, describe, expect } from '@jest/globals';
import type { Component, RememberMeIdentityStore, SessionRecord, SessionStore } from 'nestjs-jakarta-security';
import { redisRememberMeStore, redisSessionStore } from 'nestjs-jakarta-security/redis';
import { securityMigrations, typeOrmRememberMeStore, typeOrmSessionStore } from 'nestjs-jakarta-security/typeorm';
import { seriesStore } from '../../../lib/state/remember-me/series-store.js';
import { MemorySessionStore } from '../../../lib/state/memory/memory-session-store.js';
import { openStore } from '../stores/open-store.js';
import { WatchedStore } from '../sessions/setup.js';
import { closeApplications, type Platform, platforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { describeEachDatabase } from '../../support/databases.js';
import { describeRedis } from '../../support/redis.js';

/** `records` writes where the application's `store` and `rememberMe` read. */
interface BackEnd {
  records: SessionStore;
  store: Component<SessionStore>;
  rememberMe: Component<RememberMeIdentityStore>;
}

interface Subject {
  platform: Platform;
  /** Stores the records, with the clock at the first one's writing, and gives the `session` option that finds them. */
  restore: (first: SessionRecord, ...more: SessionRecord[]) => Promise<{ store: Component<SessionStore> }>;
  /** Sets the clock as `restore` does, and leaves the record out of the store. */
  omit: (record: SessionRecord) => Promise<{ store: Component<SessionStore> }>;
  /** The built-in remember-me store of the same back end. */
  rememberMe: () => Component<RememberMeIdentityStore>;
}

// Each running application listens to the Redis client that they share, and Node warns of an eleventh listener.
afterEach(closeApplications);

const inProcess = (records: SessionStore) => async (): Promise<BackEnd> => ({
  records,
  store: records,
  rememberMe: seriesStore({ graceSeconds: 30 }, records),
});

/** Declares the suite for each platform on every session store. */
export function describeEachStore(title: string, suite: (subject: Subject) => void): void {
  function declare(open: () => Promise<BackEnd>) {
    let backEnd: BackEnd;
    beforeAll(async () => {
      backEnd = await open();
    });

    async function omit({ key, touchedAt }: SessionRecord) {
      passTime(touchedAt - Date.now());
      await backEnd.records.delete(key);
      return { store: backEnd.store };
    }

    async function restore(first: SessionRecord, ...more: SessionRecord[]) {
      const session = await omit(first);
      for (const { key } of more) await backEnd.records.delete(key);
      for (const record of [first, ...more]) expect(await backEnd.records.create(record)).toBe(true);
      return session;
    }

    describe.each(platforms)('under %s', (platform) =>
      suite({ platform, restore, omit, rememberMe: () => backEnd.rememberMe }),
    );
  }

  describe(`${title} in memory`, () => declare(inProcess(new MemorySessionStore())));
  describe(`${title} in an application's own store`, () => declare(inProcess(new WatchedStore())));

  describeRedis(title, ({ connect, keyPrefix }) =>
    declare(async () => {
      const options = { client: connect(), keyPrefix };
      const store = redisSessionStore(options);
      return { records: await openStore(store), store, rememberMe: redisRememberMeStore(options) };
    }),
  );

  describeEachDatabase(title, (database) =>
    declare(async () => {
      const migrated: object = { migrations: securityMigrations, migrationsRun: true };
      const options = { dataSourceLookup: await database.connect(migrated) };
      const store = typeOrmSessionStore(options);
      return { records: await openStore(store), store, rememberMe: typeOrmRememberMeStore(options) };
    }),
  );
}
