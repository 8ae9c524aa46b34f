import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from '@jest/globals';
import { Catch, HttpException } from '@nestjs/common';
import { basicAuthentication } from 'nestjs-jakarta-security';
import { basic, browserPlatforms, platforms, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { PasswordMechanism, REZA, SCRIPT, startSite } from './setup.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const FOREIGN = { origin: 'https://other.example', 'sec-fetch-site': 'cross-site' };
const refusal = (statusCode: number, code: string) => ({ statusCode, code, message: expect.any(String) });

describe.each(browserPlatforms)('the body of an endpoint on %s', (platform) => {
  describe.each([true, false])('with bodyParser %s', (bodyParser) => {
    let app: TestApplication;
    beforeAll(async () => void (app = await startSite(platform, {}, { nestOptions: { bodyParser } })));

    it.each([
      ['JSON', { body: { a: { b: 1 } } }, { a: { b: 1 } }],
      ['a form', { form: { a: 'é &' } }, { a: 'é &' }],
      ['no body', { method: 'POST' }, {}],
      ['no body with a type', { method: 'POST', headers: JSON_TYPE }, {}],
      ['100 KiB', { form: { a: 'x'.repeat(102_398) } }, { a: 'x'.repeat(102_398) }],
    ])('reads %s, and not the query', async (_title, options, fields) => {
      expect((await app.request('/auth/echo?q=1', options)).json).toEqual(fields);
    });

    it.each([
      ['broken JSON', { body: '{"a":', headers: JSON_TYPE }],
      ['an array', { body: [1] }],
      ['null', { body: 'null', headers: JSON_TYPE }],
      ['plain text', { body: 'a=1', headers: { 'content-type': 'text/plain' } }],
      [
        'a compressed body',
        {
          body: gzipSync('a=1'),
          headers: { 'content-type': 'application/x-www-form-urlencoded', 'content-encoding': 'gzip' },
        },
      ],
      ['a byte too many', { form: { a: 'x'.repeat(102_399) } }],
      ['too much in chunks', { form: { a: 'x'.repeat(200_000) }, headers: { 'transfer-encoding': 'chunked' } }],
    ])('refuses %s before the handler', async (_title, options) => {
      const { status, json } = await app.request('/auth/nothing', options);
      expect([status, json]).toEqual([400, refusal(400, 'INVALID_REQUEST')]);
    });
  });
});

describe.each(platforms)('an endpoint on %s', (platform) => {
  let app: TestApplication;
  beforeAll(async () => {
    app = await startSite(
      platform,
      { mechanisms: [PasswordMechanism, basicAuthentication()], csrf: { trustedOrigins: ['https://spa.example'] } },
      { main: (nest) => nest.enableCors({ origin: 'https://spa.example' }) },
    );
  });

  it.each([
    ['/auth/field', { body: { a: '12345', b: null } }, 200, ['12345', 'none']],
    ['/auth/field', { form: { a: '', b: 'b' } }, 200, ['', 'b']],
    ['/auth/field', { body: { a: '123456' } }, 400, refusal(400, 'INVALID_REQUEST')],
    ['/auth/field', { body: { a: ['1'] } }, 400, refusal(400, 'INVALID_REQUEST')],
    ['/auth/field', { body: { a: '1', b: 2 } }, 400, refusal(400, 'INVALID_REQUEST')],
    ['/auth/field?a=1', { body: {} }, 400, refusal(400, 'INVALID_REQUEST')],
    ['/auth/nothing', { body: {} }, 204, undefined],
    ['/auth/accepted', { body: {} }, 202, undefined],
    ['/auth/optional', { method: 'HEAD' }, 200, undefined],
    ['/auth/links', {}, 200, ['/auth/login', true, false]],
    ['/auth/throw', { body: { what: 'own' } }, 409, { ...refusal(409, 'NAME_TAKEN'), methods: ['totp'] }],
    ['/auth/throw', { body: { what: 'outage' } }, 503, refusal(503, 'UNAVAILABLE')],
    ['/auth/throw', { body: { what: 'bug' } }, 500, { statusCode: 500, message: 'Internal server error' }],
    ['/auth/login', { body: { ...REZA, password: 'wrong' } }, 401, refusal(401, 'INVALID_CREDENTIALS')],
    ['/auth/token', { form: REZA }, 200, { access_token: 'reza' }],
    ['/auth/token', { form: {} }, 400, { error: 'invalid_request' }],
    ['/auth/token', { body: [] }, 400, { error: 'invalid_request' }],
    ['/auth/token', { form: { username: 'nobody', password: 'x' } }, 401, refusal(401, 'INVALID_CREDENTIALS')],
    ['/auth/me', {}, 401, refusal(401, 'LOGIN_REQUIRED')],
    ['/auth/me', { headers: basic('reza', 'secret1') }, 200, { caller: { name: 'reza', roles: ['foo'] } }],
    ['/auth/optional', {}, 200, { name: null }],
    ['/auth/optional', { headers: basic('reza', 'secret1') }, 200, { name: 'reza' }],
    ['/auth/ignored', { headers: basic('reza', 'secret1') }, 200, { name: null }],
    ['/auth/nothing', { body: {}, headers: FOREIGN }, 403, refusal(403, 'NOT_ALLOWED')],
    ['/auth/nothing', { body: {}, headers: { ...FOREIGN, origin: 'https://spa.example' } }, 204, undefined],
    [
      '/auth/open',
      { form: { a: '1' }, headers: { ...FOREIGN, ...basic('reza', 'secret1') } },
      200,
      { name: null, a: '1' },
    ],
  ])('answers %s %j with %i, uncached and with CORS', async (path, options, status, json) => {
    const reply = await app.request(path, options);
    expect([reply.status, reply.json]).toEqual([status, json]);
    expect(reply.text).not.toContain('db.internal');
    expect(reply.headers).toMatchObject({
      'cache-control': 'no-store',
      'access-control-allow-origin': 'https://spa.example',
    });
  });

  it('logs the outage and the fix for a refused origin, and keeps the challenge', async () => {
    await app.request('/auth/throw', { body: { what: 'outage' } });
    await app.request('/auth/nothing', { body: {}, headers: FOREIGN });
    expect(app.logs.join('\n')).toMatch(/db\.internal is down[^]*csrf\.trustedOrigins/);
    expect((await app.request('/auth/me')).headers['www-authenticate']).toMatch(/^Basic/);
  });

  it('logs a script in and out', async () => {
    const browser = new Browser(app);
    const send = (path: string, body?: object) => browser.send(path, { body, headers: SCRIPT });
    const told = { caller: { name: 'reza', roles: ['foo'] } };
    expect((await send('/auth/login', REZA)).json).toEqual(told);
    expect((await send('/auth/me')).json).toEqual(told);
    expect((await send('/auth/login', { ...REZA, password: 'wrong' })).status).toBe(401);
    const copy = browser.clone();
    expect((await copy.send('/members')).status).toBe(200);
    expect((await send('/auth/logout', {})).status).toBe(204);
    expect((await copy.send('/members')).status).toBe(401);
  });

  it('uses describeCaller, shows refusals to filters under a global prefix, and throttles', async () => {
    @Catch(HttpException)
    class Filter {
      catch(error, host) {
        host.switchToHttp().getResponse().status(error.getStatus()).send({ seen: error.getResponse().code });
      }
    }
    const own = await startSite(
      platform,
      { describeCaller: async ({ name }) => name.toUpperCase() },
      { main: (nest) => nest.setGlobalPrefix('api').useGlobalFilters(new Filter()) },
    );
    expect((await own.request('/auth/login', { body: REZA })).json).toEqual({ caller: 'REZA' });
    expect((await own.request('/auth/login', { body: [] })).json).toEqual({ seen: 'INVALID_REQUEST' });
    const guess = () => own.request('/auth/login', { body: { ...REZA, password: `wrong ${Math.random()}` } });
    let reply = await guess();
    expect(reply.json).toEqual({ seen: 'INVALID_CREDENTIALS' });
    for (let tries = 0; tries < 30 && reply.status === 401; tries++) reply = await guess();
    expect([reply.status, reply.json]).toEqual([429, { seen: 'THROTTLED' }]);
    expect(Number(reply.headers['retry-after'])).toBeGreaterThan(0);
  });
});
