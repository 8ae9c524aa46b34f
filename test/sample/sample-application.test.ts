import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { buildSample, stopProcesses } from '../support/built-processes.js';
import { describeDatabase, type TestDatabase } from '../support/databases.js';
import { startSample } from '../support/sample.js';
import type { ServerProcess } from '../support/server-process.js';

const MEMBER = 'member:member-demo';
const ADMIN = 'admin:admin-demo';

const get = (sample: ServerProcess, path: string, credentials?: string) =>
  fetch(sample.url + path, { headers: credentials ? { authorization: `Basic ${btoa(credentials)}` } : {} });

/** The headers of a browser that has its remember-me cookie and no session. */
async function rememberedLogin(sample: ServerProcess, name: string) {
  const body = new URLSearchParams({ j_username: name, j_password: 'member-demo', j_remember_me: 'on' });
  const { headers } = await fetch(`${sample.url}/j_security_check`, { method: 'POST', body, redirect: 'manual' });
  const cookie = /JREMEMBERMEID=[^;]+/.exec(headers.getSetCookie().join(';'))?.[0];
  expect(cookie).toBeDefined();
  return { cookie: cookie as string };
}

const urlOf = (database: TestDatabase) => (database.options as { url: string }).url;

function itServesItsAccounts(sample: () => ServerProcess) {
  it.each([
    [MEMBER, { name: 'member', groups: ['member'] }],
    [ADMIN, { name: 'admin', groups: ['admin', 'member'] }],
  ])('tells %s who they are', async (credentials, profile) => {
    const response = await get(sample(), '/api/me', credentials);
    expect(response.status).toBe(200);
    expect(await response.json()).toEqual(profile);
  });

  it('opens /api/admin to the admin alone', async () => {
    expect((await get(sample(), '/api/admin', ADMIN)).status).toBe(200);
    expect((await get(sample(), '/api/admin', MEMBER)).status).toBe(403);
  });

  it.each([undefined, 'admin:wrong', 'stranger:admin-demo'])('challenges the credentials %s', async (credentials) => {
    for (const path of ['/api/me', '/api/admin']) {
      const response = await get(sample(), path, credentials);
      expect(response.status).toBe(401);
      expect(response.headers.get('www-authenticate')).toBe('Basic realm="sample", Bearer');
    }
  });
}

describe('the sample on sql.js', () => {
  let sample: ServerProcess;

  beforeAll(async () => {
    sample = await startSample();
  }, 120_000);

  afterAll(stopProcesses);

  itServesItsAccounts(() => sample);

  it('prints its accounts', () => {
    expect(sample.output()).toMatch(/member \/ member-demo[^]*admin \/ admin-demo/);
  });

  it('lets a second one build and start beside it', async () => {
    const [second] = await Promise.all([startSample(), buildSample()]);
    for (const each of [sample, second]) expect((await get(each, '/api/me', MEMBER)).status).toBe(200);
  });

  it('stops when its port is taken', async () => {
    await expect(startSample({ PORT: new URL(sample.url).port })).rejects.toThrow(/ended with 1[^]*EADDRINUSE/);
  });

  it('stops on a PORT that is not a port', async () => {
    await expect(startSample({ PORT: 'http' })).rejects.toThrow(/ended with 1:\nPORT must be a number/);
  });

  it('stops on a REDIS_URL of another kind, without showing its password', async () => {
    const failure = startSample({ REDIS_URL: 'http://:tiger@127.0.0.1' });
    await expect(failure).rejects.toThrow(/ended with 1:\nREDIS_URL must be/);
    await expect(failure).rejects.not.toThrow('tiger');
  });

  it('stops on an unknown kind of database, without showing its password', async () => {
    const failure = startSample({ DATABASE_URL: 'oracle://scott:tiger@127.0.0.1/orders' });
    await expect(failure).rejects.toThrow(/ended with 1:\nDATABASE_URL must be/);
    await expect(failure).rejects.not.toThrow('tiger');
  });
});

for (const type of ['postgres', 'mariadb'] as const) {
  describeDatabase(type, 'the sample', (database) => {
    let sample: ServerProcess;
    let twin: ServerProcess;

    beforeAll(async () => {
      const env = { DATABASE_URL: urlOf(database) };
      [sample, twin] = await Promise.all([startSample(env), startSample(env)]);
    }, 120_000);

    afterAll(stopProcesses);

    itServesItsAccounts(() => sample);

    it('shares an empty database with a sample that starts at the same time', async () => {
      expect((await get(twin, '/api/admin', ADMIN)).status).toBe(200);
    });

    it('ends a remembered login whose account is gone', async () => {
      const dataSource = await database.connect();
      await dataSource.query(
        "insert into sample_account select 'guest', password_hash from sample_account where name = 'member'",
      );
      const [kept, orphaned] = [await rememberedLogin(sample, 'guest'), await rememberedLogin(sample, 'guest')];
      expect((await fetch(`${sample.url}/api/me`, { headers: kept })).status).toBe(200);
      await dataSource.query("delete from sample_account where name = 'guest'");
      expect((await fetch(`${sample.url}/api/me`, { headers: orphaned })).status).toBe(401);
    });

    it('leaves the accounts as they are when it starts again', async () => {
      const dataSource = await database.connect();
      const accounts = () => dataSource.query('select name, password_hash from sample_account order by name');
      const before = await accounts();
      expect(before).toEqual(
        ['admin', 'member'].map((name) => ({ name, password_hash: expect.stringMatching(/^PBKDF2/) })),
      );

      const otherScheme = urlOf(database).replace(/^\w+/, type === 'postgres' ? 'postgresql' : 'mariadb');
      const restarted = await startSample({ DATABASE_URL: otherScheme });
      expect((await get(restarted, '/api/admin', ADMIN)).status).toBe(200);
      expect(await accounts()).toEqual(before);
    });
  });
}
