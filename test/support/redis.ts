import { afterAll, describe } from '@jest/globals';
import { Redis } from 'ioredis';
import { randomBytes } from 'node:crypto';
import { reportMissing } from './missing-program.js';

/** A corner of the test server that belongs to one suite. Keys under `keyPrefix` are deleted after it. */
interface TestRedis {
  readonly url: string;
  readonly keyPrefix: string;
  /** A client, which is closed after the suite. */
  readonly connect: (options?: { keyPrefix?: string; lazyConnect?: boolean; stringNumbers?: boolean }) => Redis;
  /** The suite's keys that start with `keyPrefix` and then with `start`. */
  readonly keys: (start?: string) => Promise<string[]>;
}

const url = process.env.TEST_REDIS_URL || 'redis://127.0.0.1:6379';

async function once<T>(work: (client: Redis) => Promise<T>): Promise<T> {
  const client = new Redis(url, { retryStrategy: () => null }).on('error', () => {});
  try {
    return await work(client);
  } finally {
    client.disconnect();
  }
}

const obstacle = await once((client) => client.ping()).then(
  () => undefined,
  (error: Error) => error.message,
);

function isolate(): TestRedis {
  const keyPrefix = `security-test-${randomBytes(6).toString('hex')}:`;
  const clients: Redis[] = [];
  const keys = (start = '') => once((client) => client.keys(`${keyPrefix}${start}*`));
  afterAll(async () => {
    for (const client of clients) client.disconnect();
    const left = await keys();
    if (left.length > 0) await once((client) => client.del(left));
  });
  return {
    url,
    keyPrefix,
    keys,
    connect(options = {}) {
      const client = new Redis(url, options);
      clients.push(client);
      return client;
    },
  };
}

/** Declares a suite that needs Redis. Without the server, the suite is skipped, or fails if `CI` is `true`. */
export function describeRedis(title: string, suite: (redis: TestRedis) => void): void {
  describe(`${title} on Redis`, () => {
    if (obstacle === undefined) return suite(isolate());
    reportMissing(title, `Redis is not available (${obstacle}). Set TEST_REDIS_URL.`);
  });
}
