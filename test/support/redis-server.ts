import { afterAll, beforeAll, describe } from '@jest/globals';
import { Redis } from 'ioredis';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Daemon, findProgram, startDaemon } from './daemon.js';
import { reportMissing } from './missing-program.js';

/** A server whose settings a suite may change. Its members work from the suite's first `beforeAll` on. */
export interface OwnRedis {
  port: number;
  /** A client, which is closed after the suite. */
  connect(port?: number): Redis;
}

const program = findProgram('redis-server');

async function twoFreePorts(): Promise<number[]> {
  const servers = [createServer().listen(0, '127.0.0.1'), createServer().listen(0, '127.0.0.1')];
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** Declares a suite with a Redis of its own. As a cluster's node, it starts without slots. */
export function describeOwnRedis(title: string, suite: (redis: OwnRedis) => void, { cluster = false } = {}): void {
  describe(title, () => {
    if (!program) return reportMissing(title, "Redis is not installed. Install Debian's package redis-server.");
    const clients: Redis[] = [];
    const redis: OwnRedis = {
      port: 0,
      connect(port = redis.port) {
        const client = new Redis(port, '127.0.0.1', { retryStrategy: () => 10 }).on('error', () => {});
        clients.push(client);
        return client;
      },
    };
    let folder: string;
    let daemon: Daemon | undefined;
    beforeAll(async () => {
      const [port, busPort] = (await twoFreePorts()) as [number, number];
      folder = mkdtempSync(join(tmpdir(), 'security-redis-'));
      const args = ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', '--dir', folder];
      if (cluster) args.push('--cluster-enabled', 'yes', '--cluster-port', `${busPort}`);
      daemon = await startDaemon(program, args, { ports: [port] });
      redis.port = port;
    });
    suite(redis);
    afterAll(async () => {
      for (const client of clients) client.disconnect();
      await daemon?.kill();
      rmSync(folder, { recursive: true, force: true });
    });
  });
}
