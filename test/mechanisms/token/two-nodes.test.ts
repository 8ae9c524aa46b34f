import { beforeAll, expect, it } from '@jest/globals';
import type { Component, SessionStore } from 'nestjs-jakarta-security';
import { redisSessionStore } from 'nestjs-jakarta-security/redis';
import { securityEntities, typeOrmSessionStore } from 'nestjs-jakarta-security/typeorm';
import { describeDatabase } from '../../support/databases.js';
import { describeRedis } from '../../support/redis.js';
import { INVALID_GRANT, startApi, type TokenSite } from './setup.js';

/** Each node has its own connection, and they share no secret. */
function sharesPairs(connect: () => Promise<Component<SessionStore>>) {
  let a: TokenSite;
  let b: TokenSite;
  beforeAll(async () => {
    a = await startApi('express', { session: { store: await connect() } });
    b = await startApi('fastify', { session: { store: await connect() } });
  });

  async function race(pair) {
    const replies = await Promise.all(Array.from({ length: 20 }, (_, index) => (index % 2 ? a : b).refresh(pair)));
    expect(replies.map(({ status }) => status)).toEqual(Array(20).fill(200));
    expect(new Set(replies.map(({ json }) => json.access_token + json.refresh_token)).size).toBe(1);
    return replies[0]!.json;
  }

  it('agree on one successor for twenty parallel refreshes, and end the login for an older token', async () => {
    const first = await a.logIn('ada');
    const third = await race(await race(first));
    expect([await a.statusOf(third), await b.statusOf(third)]).toEqual([200, 200]);
    expect(await b.refresh(first)).toMatchObject(INVALID_GRANT);
    expect([await a.statusOf(third), await b.statusOf(third)]).toEqual([401, 401]);
    expect(await a.refresh(third)).toMatchObject(INVALID_GRANT);
  });

  it("see each other's revocation at the next request", async () => {
    const pair = await a.logIn('bob');
    expect(await b.statusOf(pair)).toBe(200);
    await a.revoke(pair.refresh_token);
    expect(await b.statusOf(pair)).toBe(401);
  });
}

describeRedis('two nodes with token pairs', ({ connect, keyPrefix }) =>
  sharesPairs(async () => redisSessionStore({ client: connect(), keyPrefix })),
);

describeDatabase('postgres', 'two nodes with token pairs', (database) =>
  sharesPairs(async () =>
    typeOrmSessionStore({
      dataSourceLookup: await database.connect({ entities: securityEntities, synchronize: true }),
    }),
  ),
);
