import { afterEach, expect, it, jest } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { basicAuthentication, Pbkdf2PasswordHash, RolesAllowed } from 'nestjs-jakarta-security';
import { migratingPasswordHash } from 'nestjs-jakarta-security/password-hashes';
import { databaseIdentityStore } from 'nestjs-jakarta-security/typeorm';
import { inHashQueue } from '../../../lib/identity-stores/password-hashes/hash-queue.js';
import { basic, platforms, startApplication } from '../../support/application.js';
import { CHEAP, createCallerTables, hashOf, QUERIES } from '../../support/caller-tables.js';
import { describeDatabase } from '../../support/databases.js';

const FULL = { code: 'HASH_QUEUE_FULL', status: 503 };

/** Fills the queue with work that lasts until it is released. */
function occupy(count: number) {
  let open;
  const gate = new Promise((resolve) => (open = resolve));
  const state = { started: 0, release: () => (open(), all) };
  const all = Promise.allSettled(Array.from({ length: count }, () => inHashQueue(() => (state.started++, gate))));
  return state;
}

afterEach(() => void jest.useRealTimers());

it('lets 500 parallel checks through', async () => {
  const stored = await hashOf('secret1');
  const checks = Array.from({ length: 500 }, () => new Pbkdf2PasswordHash().verify('secret1', stored));
  expect(new Set(await Promise.all(checks))).toEqual(new Set([true]));
});

it('leaves two threads of the pool free, and lets 512 wait', async () => {
  const load = occupy(1000);
  const { started } = load;
  const done = (await load.release()).filter(({ status }) => status === 'fulfilled');
  expect(started).toBeLessThanOrEqual(Math.max(1, Number(process.env.UV_THREADPOOL_SIZE ?? 4) - 2));
  expect(done).toHaveLength(started + 512);
});

it('ends a wait after 14 seconds, and loses no slot to that or to a failure', async () => {
  jest.useFakeTimers();
  const load = occupy(300);
  const { started } = load;
  jest.advanceTimersByTime(14_000);
  const refused = (await load.release()).filter(({ status }) => status === 'rejected');
  expect(refused).toMatchObject(Array(300 - started).fill({ reason: FULL }));
  await expect(inHashQueue(() => Promise.reject(new Error('broken')))).rejects.toThrow('broken');
  const next = occupy(300);
  expect(next.started).toBe(started);
  jest.advanceTimersByTime(13_999);
  expect((await next.release()).filter(({ status }) => status === 'rejected')).toEqual([]);
});

const KEY = Buffer.alloc(32).toString('base64');

it.each([
  `PBKDF2WithHmacSHA256:1:${KEY}:${KEY}`,
  `$2b$04$${'.'.repeat(53)}`,
  `$argon2id$v=19$m=8,t=1,p=1$${KEY}$${KEY}`,
  `$scrypt$ln=1,r=1,p=1$${KEY}$${KEY}`,
  `pbkdf2_sha256$1$salt$${KEY}`,
])('queues the check of %s', async (stored) => {
  const load = occupy(1000);
  await expect(migratingPasswordHash().verify('x', stored).finally(load.release)).rejects.toMatchObject(FULL);
  expect(await migratingPasswordHash().verify('x', stored)).toBe(false);
});

@Controller()
class Pages {
  @Get() @RolesAllowed('**') home() {}
}

describeDatabase('sqljs', 'a full hash queue', (database) => {
  it.each(platforms)('is 503 for known and unknown names alike on %s, until it drains', async (platform) => {
    const dataSourceLookup = await createCallerTables(await database.connect());
    const store = databaseIdentityStore({ ...QUERIES, dataSourceLookup, hashAlgorithmParameters: CHEAP });
    const app = await startApplication(platform, {
      controllers: [Pages],
      security: { mechanisms: [basicAuthentication()], identityStores: [store] },
    });
    const tries = [basic('reza', 'secret1'), basic('reza', 'wrong'), basic('romo', 'wrong')];
    const statuses = () => Promise.all(tries.map(async (headers) => (await app.request('/', { headers })).status));
    const load = occupy(1000);
    expect(await statuses().finally(load.release)).toEqual([503, 503, 503]);
    expect(app.logs.join()).toContain('Too many passwords are being hashed');
    expect(await statuses()).toEqual([200, 401, 401]);
  });
});
