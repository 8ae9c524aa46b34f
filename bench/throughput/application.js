// One configuration on one platform, in a process of its own. It loads no library that the configuration lacks.
import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import { setTimeout as sleep } from 'node:timers/promises';
import { SCALES } from './cases.js';

process.on('disconnect', () => process.exit());
const settings = JSON.parse(process.argv[2]);
const { name, platform } = settings;

const family = name.startsWith('passport-') ? 'passport' : /^(bare|floor)/.test(name) ? 'floor' : 'our';
const { configurations } = await import(`./${family}-configurations.js`);
const { module, install } = await configurations[name](settings);
const { ExpressAdapter, FastifyAdapter } = await import(`@nestjs/platform-${platform}`);
const bootStart = performance.now();
const app = await NestFactory.create(module, new (ExpressAdapter ?? FastifyAdapter)(), { logger: ['error'] });
await install?.(app);
await app.listen(0, '127.0.0.1');
const bootMs = performance.now() - bootStart;

let inspector;
const commands = {
  /** Waits for the compiler and the garbage collector, which would otherwise slow the next configuration. */
  async drain() {
    for (let tries = 0; tries < 1500; tries++) {
      const before = process.cpuUsage();
      await sleep(20);
      const { user, system } = process.cpuUsage(before);
      if (user + system < 2000) return true;
    }
    throw new Error(`${name} is still busy 30 seconds after its load ended.`);
  },
  async createSessions() {
    const { createSessions } = await import('./crowd.js');
    return createSessions(await app.getUrl(), SCALES[name].sessions);
  },
  createCredentials: async () => (await import('./credentials.js')).createCredentials(app, name),
  heap() {
    // The second collection frees what the first one's finalizers let go.
    globalThis.gc();
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    return heapUsed + external;
  },
  async startProfile() {
    inspector = new (await import('node:inspector/promises')).Session();
    inspector.connect();
    await inspector.post('Profiler.enable');
    await inspector.post('Profiler.setSamplingInterval', { interval: 200 });
    return inspector.post('Profiler.start');
  },
  stopProfile: async () => (await inspector.post('Profiler.stop')).profile,
};
process.on('message', (command) => void Promise.resolve(commands[command]()).then((answer) => process.send(answer)));
process.send({ origin: await app.getUrl(), bootMs });
