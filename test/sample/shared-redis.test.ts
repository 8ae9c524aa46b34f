import { beforeAll, expect, it } from '@jest/globals';
import { describeRedis } from '../support/redis.js';
import { startSample } from '../support/sample.js';
import type { ServerProcess } from '../support/server-process.js';

const send = (sample: ServerProcess, path: string, cookie: string, form?: Record<string, string>) =>
  fetch(sample.url + path, {
    redirect: 'manual',
    headers: { cookie, origin: sample.url },
    ...(form && { method: 'POST', body: new URLSearchParams(form) }),
  });

async function signIn(sample: ServerProcess) {
  const form = { j_username: 'member', j_password: 'member-demo', j_remember_me: 'on' };
  const { headers } = await send(sample, '/j_security_check', '', form);
  const cookies = headers.getSetCookie().map((cookie) => cookie.replace(/;.*/, ''));
  const named = (name: string) => cookies.findLast((cookie) => cookie.startsWith(`${name}=`)) ?? '';
  return { session: named('sid'), remembered: named('JREMEMBERMEID') };
}

const statusWith = async (sample: ServerProcess, cookie: string) => (await send(sample, '/api/me', cookie)).status;

describeRedis('two samples', (redis) => {
  let first: ServerProcess;
  let second: ServerProcess;

  beforeAll(async () => {
    // ioredis takes options from the URL's query.
    const url = new URL(redis.url);
    url.searchParams.set('keyPrefix', redis.keyPrefix);
    first = await startSample({ REDIS_URL: url.href });
    second = await startSample({ REDIS_URL: url.href });
  }, 120_000);

  it('share a login and its logout', async () => {
    const { session, remembered } = await signIn(first);
    expect(await redis.keys()).not.toEqual([]);
    expect(await statusWith(second, session)).toBe(200);

    expect((await send(second, '/logout', session, {})).status).toBe(303);
    expect(await statusWith(first, session)).toBe(401);
    expect(await statusWith(first, remembered)).toBe(401);
  });

  it('share a remembered login', async () => {
    const { remembered } = await signIn(first);
    expect(await (await send(second, '/api/me', remembered)).json()).toEqual({ name: 'member', groups: ['member'] });
  });
});
