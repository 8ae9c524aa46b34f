import { describe, expect, it, jest } from '@jest/globals';
import { setTimeout as sleep } from 'node:timers/promises';
import { LoggerModule } from 'nestjs-pino';
import { pinoHttp } from 'pino-http';
import { REZA, startSite } from '../mechanisms/form/setup.js';
import { browserPlatforms, type TestApplication } from '../support/application.js';
import { Browser } from '../support/browser.js';

// nestjs-pino keeps one logger for the process.
const lines: string[] = [];
const stream = {
  write(line: string) {
    const { req, res } = JSON.parse(line);
    if (res) lines.push(`${req.method} ${req.url} ${res.statusCode}`);
  },
};

const VISIT = [
  'GET /servlet?script 401',
  'GET /servlet?a=$& 200',
  'POST /j_security_check 302',
  'GET /servlet?a=$& 200',
];

async function visit(app: TestApplication, seen = lines) {
  seen.length = 0;
  const browser = new Browser(app);
  await browser.send('/servlet?script', { headers: { 'sec-fetch-dest': 'empty' } });
  await browser.send('/servlet?a=$&');
  await browser.post('/j_security_check', REZA);
  for (let turn = 0; turn < 100 && seen.length < VISIT.length; turn++) await sleep(10);
  return seen;
}

describe.each(browserPlatforms)('a request logger on %s', (platform) => {
  describe.each(['decorators', 'a constraint on /*'] as const)('under %s', (protection) => {
    it('has one line for each request, with pino-http in main.ts', async () => {
      const app = await startSite(platform, { main: (nest) => nest.use(pinoHttp({}, stream)) }, protection);
      expect(await visit(app)).toEqual(VISIT);
    });

    it("has one line for each request that reaches nestjs-pino's middleware", async () => {
      const app = await startSite(
        platform,
        { imports: [LoggerModule.forRoot({ pinoHttp: [{}, stream] })] },
        protection,
      );
      const unseen = platform !== 'express' ? /^$/ : protection === 'decorators' ? /^POST/ : /^POST|401$/;
      expect(await visit(app)).toEqual(VISIT.filter((line) => !unseen.test(line)));
    });

    it('can be middleware that notes each response once', async () => {
      const responses = new WeakSet();
      const logger = (request, response, next) => {
        if (!responses.has(response))
          response.once('finish', () => lines.push(`${request.method} ${request.originalUrl} ${response.statusCode}`));
        responses.add(response);
        next();
      };
      expect(await visit(await startSite(platform, { main: (nest) => nest.use(logger) }, protection))).toEqual(VISIT);
    });
  });

  it.each<[string, object]>([
    ['a serializer', { serializers: { req: ({ method, url }) => ({ method, url: url.split('?')[0] }) } }],
    ['redact', { redact: { paths: ['req.url'], censor: (url: string) => url.split('?')[0] } }],
  ])('leaves out a query that %s takes off the URL', async (_title, options) => {
    const main = (nest) => nest.use(pinoHttp(options, stream));
    const app = await startSite(platform, { main }, 'a constraint on /*');
    expect(await visit(app)).toEqual(VISIT.map((line) => line.replace(/\?\S*/, '')));
  });

  it.each([[[null, 'text', {}]], [[{ [Symbol('pino.chindings')]: '' }]], ['no list']])(
    'is not upset by %p where pino-http keeps its loggers',
    async (allLogs) => {
      const main = (nest) =>
        nest.use((_request, response, next) => {
          response.allLogs = allLogs;
          next();
        });
      const app = await startSite(platform, { main }, 'constraints');
      expect((await app.request('/servlet', { headers: { accept: 'application/json' } })).status).toBe(401);
    },
  );

  it('does not show the URL of a refused request to middleware that would act on it', async () => {
    const proxy = jest.fn();
    const main = (nest) =>
      nest.use(pinoHttp({}, stream)).use((request, _response, next) => {
        if (request.originalUrl.startsWith('/servlet')) proxy(request.method);
        next();
      });
    const browser = new Browser(await startSite(platform, { main }, 'constraints'));
    await browser.send('/servlet', { method: 'DELETE', headers: { 'sec-fetch-dest': 'empty' } });
    await browser.post('/j_security_check', REZA);
    await browser.send('/servlet', { method: 'PUT' });
    expect(proxy.mock.calls).toEqual([['PUT']]);
  });
});

describe.each(browserPlatforms.filter((platform) => platform !== 'express'))('on %s', (platform) => {
  it("Fastify's own logger and hooks see a refusal once", async () => {
    const logged: any[] = [];
    const hooked: string[] = [];
    const fastify = { logger: { stream: { write: (line: string) => void logged.push(JSON.parse(line)) } } };
    const main = (nest) =>
      nest
        .getHttpAdapter()
        .getInstance()
        .addHook('onResponse', async (request) => void hooked.push(request.url));
    const app = await startSite(platform, { fastify, main }, 'constraints');
    logged.length = 0;
    await app.request('/servlet', { headers: { accept: 'application/json' } });
    await app.close();
    expect(hooked).toEqual(['/servlet']);
    expect(logged).toMatchObject([
      { reqId: 'req-1', req: { url: '/servlet' } },
      { reqId: 'req-1', res: { statusCode: 401 } },
    ]);
  });
});
