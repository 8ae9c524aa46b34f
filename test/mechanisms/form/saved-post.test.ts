import { beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import multipart from '@fastify/multipart';
import { Body, Controller, Get, ParseIntPipe, Post, Req, UseGuards } from '@nestjs/common';
import multer from 'multer';
import { basicAuthentication, formAuthentication, RolesAllowed } from 'nestjs-jakarta-security';
import { browserPlatforms, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { ALEX, BARE, REZA, startSite } from './setup.js';

const ACTION = '/j_security_check';
const URL = '/servlet/orders';
const MIB = 1024 * 1024;

function upload(size: number, headers = {}) {
  const head = '--b\r\nContent-Disposition: form-data; name="file"; filename="a.bin"\r\n\r\n';
  const body = Buffer.concat([Buffer.from(head), Buffer.alloc(size, 0xfe), Buffer.from('\r\n--b--\r\n')]);
  return { body, headers: { 'content-type': 'multipart/form-data; boundary=b', connection: 'keep-alive', ...headers } };
}

describe.each(browserPlatforms)('a saved POST on %s', (platform) => {
  describe.each(['decorators', 'constraints'] as const)('under %s', (protection) => {
    const orders: unknown[] = [];
    let seenHeaders;
    let app: TestApplication;
    let browser: Browser;

    @Controller('servlet')
    @RolesAllowed('foo')
    class OrdersController {
      @Get(['orders', 'upload'])
      list() {
        return 'list';
      }

      @Post('orders')
      @UseGuards({ canActivate: (context) => context.switchToHttp().getRequest().body.count !== '13' })
      order(@Body('count', ParseIntPipe) count, @Req() request) {
        orders.push(count);
        seenHeaders = request.headers;
        return 'ordered';
      }

      @Post('upload')
      async upload(@Req() request) {
        const bytes = platform === 'express' ? request.file.buffer : await (await request.file()).toBuffer();
        return `${bytes.filter((byte) => byte === 0xfe).length} bytes`;
      }
    }

    beforeAll(async () => {
      const main = (nest) =>
        platform === 'express' ? nest.use('/servlet/upload', multer().single('file')) : nest.register(multipart);
      const mechanisms = [formAuthentication(), basicAuthentication({ autoApplySession: true })];
      app = await startSite(platform, { controllers: [OrdersController], main, security: { mechanisms } }, protection);
    });
    beforeEach(() => {
      orders.length = 0;
      browser = new Browser(app);
    });

    it.each([
      { form: { count: '2' } },
      { body: { count: 2 } },
      { form: { note: 'my password = lost', count: '2' } },
      { body: { note: 'my password is lost', count: 2 } },
      { form: { count: '2', name: 'Password manager' } },
      { body: { link: '/help/password?lang=en', count: 2 } },
    ])('replays %j through the pipes', async (options) => {
      expect((await browser.get(URL, options)).text).toBe('login page');
      expect(orders).toEqual([]);
      expect(await browser.post(ACTION, REZA)).toMatchObject({ status: 201, text: 'ordered' });
      expect(orders).toEqual([2]);
    });

    it.each([
      { form: { count: '2', j_password: 'x' } },
      { form: { count: '2', 'new password': 'x' } },
      { form: { count: '2', [`${'ctl00$Content$'.repeat(6)}Password`]: 'x' } },
      { body: 'count=2&user[password]=x', headers: { 'content-type': 'application/x-www-form-urlencoded' } },
      { body: { count: 2, newPassword: 'x' } },
      { body: { count: 2, 'password & pin': 'x' } },
      {
        body: '--b\r\nContent-Disposition: form-data; name="user[type=password]"\r\n\r\nx\r\n--b--\r\n',
        headers: { 'content-type': 'multipart/form-data; boundary=b' },
      },
      { body: { count: 2, user: { 'new password (again)': 'x' } } },
    ])('does not keep %j, which holds a password', async (options) => {
      await browser.get(URL, options);
      expect((await browser.post(ACTION, REZA)).url).toBe('/');
      expect(orders).toEqual([]);
    });

    it.each([
      ['many', 400],
      ['13', 403],
    ])('lets pipes and guards refuse a count of %s', async (count, status) => {
      await browser.post(URL, { count });
      expect((await browser.post(ACTION, REZA)).status).toBe(status);
      expect(orders).toEqual([]);
    });

    it.each([{}, { 'transfer-encoding': 'chunked' }])(
      'replays an upload within the limit only, with %j',
      async (headers) => {
        for (const [size, text] of [
          [MIB - 200, `${MIB - 200} bytes`],
          [MIB, 'home of reza'],
        ] as const) {
          const sender = new Browser(app);
          expect((await sender.get('/servlet/upload', upload(size, headers))).text).toBe('login page');
          expect((await sender.post(ACTION, REZA)).text).toBe(text);
        }
      },
    );

    it.each([
      { 'sec-fetch-site': 'cross-site' },
      { 'sec-fetch-site': 'same-site' },
      { ...BARE, origin: 'http://evil.test' },
      { ...BARE, origin: 'null' },
    ])('does not replay one sent with %j', async (headers) => {
      await browser.post(URL, { count: '2' }, { headers });
      expect((await browser.post(ACTION, REZA)).text).toBe('home of reza');
      expect((await browser.get(URL)).text).toBe('list');
    });

    it('replays once among parallel requests', async () => {
      await browser.post(URL, { count: '2' });
      await browser.send(ACTION, { form: REZA });
      const replies = await Promise.all(Array.from({ length: 10 }, () => browser.send(URL)));
      expect(replies.filter(({ text }) => text === 'list')).toHaveLength(9);
      expect(orders).toEqual([2]);
    });

    it('keeps no credential header', async () => {
      const headers = {
        authorization: 'Other hush',
        'x-api-key': 'hush',
        'x-jwt-assertion': 'hush',
        cookie: 'a=hush',
        'x-note': 'kept',
      };
      await browser.post(URL, { count: '2' }, { headers });
      await browser.post(ACTION, REZA);
      expect(seenHeaders['x-note']).toBe('kept');
      expect(JSON.stringify(seenHeaders)).not.toContain('hush');
    });

    it.each([
      [REZA, [2]],
      [ALEX, []],
    ])('after a timeout, replays only for the same caller: %j', async (next, expected) => {
      await browser.post(ACTION, REZA);
      passTime(31 * 60_000);
      expect((await browser.post(URL, { count: '2' })).text).toBe('login page');
      await browser.post(ACTION, next);
      await browser.get(URL);
      expect(orders).toEqual(expected);
    });

    it('does not pass a pending replay to a caller of another mechanism', async () => {
      await browser.post(URL, { count: '2' });
      await browser.send(ACTION, { form: REZA });
      await browser.send('/login', { form: { ...ALEX, mechanism: 'basic' } });
      const { text: name } = await browser.send('/who');
      await browser.get(URL);
      expect([name, orders]).toEqual(['alex', []]);
    });

    it('drops a replay that is not fetched within two minutes', async () => {
      await browser.post(URL, { count: '2' });
      await browser.send(ACTION, { form: REZA });
      passTime(121_000);
      expect((await browser.get(URL)).text).toBe('list');
    });
  });
});
