import { afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { randomBytes } from 'node:crypto';
import type { SecurityModuleOptions } from 'nestjs-jakarta-security';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { securityMigrations, typeOrmCredentialStore, typeOrmSessionStore } from 'nestjs-jakarta-security/typeorm';
import { passTime } from '../../support/clock.js';
import { describeEachDatabase } from '../../support/databases.js';
import { describeRedis } from '../../support/redis.js';
import { MINUTE, type Site, startSite, watchedCredentials, watchedSessions } from './setup.js';

describe('what an API key asks of the stores', () => {
  const [sessions, credentials] = [watchedSessions(), watchedCredentials()];
  let site: Site;
  beforeAll(async () => {
    const security = { session: { store: sessions }, credentialStore: credentials, logging: { events: true } };
    site = await startSite('express', security);
  });
  afterEach(() => {
    sessions.fails = credentials.fails = [];
    site.users.isDown = false;
  });

  async function callsOf(work: () => Promise<unknown>) {
    [sessions.calls, credentials.calls, site.users.lookups] = [[], [], 0];
    await work();
    return { sessions: sessions.calls, credentials: credentials.calls, users: site.users.lookups };
  }

  it('is one read of the session store, while its copy lasts', async () => {
    const { key } = await site.enrol();
    await site.use(key);
    passTime(MINUTE - 5000);
    expect(await callsOf(() => site.use(key))).toEqual({ sessions: ['get'], credentials: [], users: 0 });
  });

  it("never searches among the owner's or anybody's records", async () => {
    const { key, who, id } = await site.enrol();
    const calls = await callsOf(async () => {
      await site.keys.create(who, { label: 'more' });
      expect([await site.statusOf(key), await site.keys.revoke(who, id)]).toEqual([200, true]);
    });
    expect([...calls.sessions, ...calls.credentials]).not.toContain('find');
  });

  it('writes nothing for a key that was made up', async () => {
    const calls = await callsOf(() => site.use(`key_${randomBytes(32).toString('base64url')}`));
    expect(calls).toEqual({ sessions: ['get'], credentials: ['get'], users: 0 });
    expect(await callsOf(() => site.use('key_short'))).toEqual({ sessions: [], credentials: [], users: 0 });
  });

  it('writes lastUsedAt once a minute, however often the copy is dropped', async () => {
    const { key, who } = await site.enrol();
    const lastUsedAt = async () => (await site.keys.list(who))[0].lastUsedAt!;
    await Promise.all(Array.from({ length: 8 }, () => site.use(key)));
    const first = await lastUsedAt();
    passTime(MINUTE / 2);
    await site.callers.changed(who);
    expect((await callsOf(() => site.use(key))).credentials).toEqual(['get', 'get']);
    passTime(MINUTE);
    await site.use(key);
    expect((await lastUsedAt()) - first).toBeGreaterThanOrEqual(1.5 * MINUTE);
  });

  it.each<[string, () => unknown]>([
    ['the session store', () => (sessions.fails = ['get'])],
    ['the credential store', () => (credentials.fails = ['get'])],
    ['the identity store', () => (site.users.isDown = true)],
  ])('is 503 while %s is down, and anonymous on a public route', async (_, fail) => {
    const { key } = await site.enrol();
    fail();
    expect([await site.statusOf(key), (await site.use(key, '/open')).json]).toEqual([503, {}]);
    sessions.fails = credentials.fails = [];
    site.users.isDown = false;
    expect(await site.statusOf(key)).toBe(200);
  });

  it('goes on if only lastUsedAt cannot be written', async () => {
    const { key } = await site.enrol();
    credentials.fails = ['update'];
    expect(await site.statusOf(key)).toBe(200);
  });

  it('finishes a revocation that an outage cut short, when it is called again', async () => {
    const { key, who, id } = await site.enrol();
    await site.use(key);
    sessions.fails = ['delete'];
    await expect(site.keys.revoke(who, id)).rejects.toMatchObject({ status: 503 });
    sessions.fails = [];
    await site.keys.revoke(who, id);
    expect(await site.statusOf(key)).toBe(401);
  });

  it('leaves no part of a key in a store, a log, an event or a list', async () => {
    const { key, who, id } = await site.enrol();
    for (const text of [key, `${key}A`, key.slice(0, -1)]) await site.use(text);
    const listed = await site.keys.list(who);
    await site.keys.revoke(who, id);
    await site.use(key);
    const all = JSON.stringify([sessions.written, credentials.written, site.logs, site.events, listed]);
    expect(all).toContain(id);
    for (const piece of key.slice(4).match(/.{10}/g)!) expect(all).not.toContain(piece);
  });
});

function holdsOnBothNodes(options: () => Promise<SecurityModuleOptions>) {
  let [a, b]: Site[] = [];
  beforeAll(async () => {
    const shared = await options();
    a = await startSite('express', shared);
    b = await startSite('fastify', shared, a.users);
  });

  describe.each<[string, (made) => Promise<unknown>]>([
    ['revoke', ({ who, id }) => a.keys.revoke(who, id)],
    ['Callers.changed', ({ who, user }) => a.callers.changed(((user.disabled = true), who))],
    ['Callers.forget', ({ who }) => a.callers.forget(who)],
  ])('%s on one node', (_, end) => {
    it('holds on the other at the next request', async () => {
      const [made, other] = [await a.enrol(), await a.enrol()];
      expect([await b.statusOf(made.key), await b.statusOf(made.key)]).toEqual([200, 200]);
      await end(made);
      expect([await b.statusOf(made.key), await b.statusOf(other.key)]).toEqual([401, 200]);
    });

    it('is not undone by a lookup that is under way', async () => {
      const made = await a.enrol();
      a.users.duringLookup = () => end(made);
      expect([await b.statusOf(made.key), await b.statusOf(made.key)]).toEqual([200, 401]);
    });
  });

  it('admits parallel first requests on both', async () => {
    const { key } = await a.enrol();
    const statuses = await Promise.all(Array.from({ length: 12 }, (_, n) => (n % 2 ? a : b).statusOf(key)));
    expect(new Set(statuses)).toEqual(new Set([200]));
  });
}

describeRedis('API keys on two nodes', ({ connect, keyPrefix }) =>
  holdsOnBothNodes(async () => ({
    session: { store: redisSessionStore({ client: connect(), keyPrefix }) },
    credentialStore: watchedCredentials(),
  })),
);

describeEachDatabase('API keys on two nodes', (database) =>
  holdsOnBothNodes(async () => {
    // All that an application on Prisma or Drizzle needs: no entity, and no TypeOrmModule.
    const dataSourceLookup = await database.connect({ migrations: securityMigrations, migrationsRun: true } as object);
    return {
      session: { store: typeOrmSessionStore({ dataSourceLookup }) },
      credentialStore: typeOrmCredentialStore({ dataSourceLookup }),
    };
  }),
);
