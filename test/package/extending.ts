import { createHmac, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { basic, type Reply, send } from '../support/http-client.js';
import { Visitor } from '../support/oidc-provider-visitor.js';
import { startOidcProvider } from '../support/oidc-provider.js';
import { type ServerProcess, startServerProcess } from '../support/server-process.js';
import type { Consumer } from './consumer.js';

const SCRIPT = { accept: 'application/json', 'sec-fetch-dest': 'empty' };
// Parsing it and writing it again would change its bytes.
const ORDER = '{ "item":  "tea" }';

/** A request as a partner signs it. */
function webhook(partner: string, { secret = `secret of ${partner}`, age = 0, url = '/orders', body = ORDER } = {}) {
  const [id, time] = [randomUUID(), String(Math.floor(Date.now() / 1000) - age)];
  const signature = createHmac('sha256', secret).update(`${partner}\n${id}\n${time}\nPOST\n${url}\n${body}`);
  return {
    'content-type': 'application/json',
    'webhook-partner': partner,
    'webhook-id': id,
    'webhook-time': time,
    'webhook-signature': signature.digest('hex'),
  };
}

/** The examples of docs/extending.md, in a consumer that has compiled them. */
export function describeExtending(consumer: () => Promise<Consumer>): void {
  describe('the examples of the page on extending', () => {
    let server: ServerProcess;
    const deliver = (headers: Record<string, string>, url = '/orders') =>
      send(server.url, url, { headers, body: ORDER });
    const report = async () => (await send(server.url, '/report')).json;

    beforeAll(async () => {
      const { folder, node } = await consumer();
      const provider = await startOidcProvider();
      const env = { OIDC_ISSUER: provider.issuer, OIDC_CLIENT_SECRET: provider.options.clientSecret };
      server = await startServerProcess(join(folder, 'dist/extending/main.js'), env, node);
      provider.register(server.url);
    });

    afterAll(() => server?.stop());

    it('admits one of several copies of a signed webhook, with its source and scopes', async () => {
      const headers = webhook('acme');
      const replies = await Promise.all([1, 2, 3, 4].map(() => deliver(headers)));
      const [admitted, ...replays] = replies.toSorted((a, b) => a.status - b.status);
      expect(admitted!.json).toEqual({
        name: 'acme',
        source: 'partners',
        scopes: ['orders:write'],
        order: { item: 'tea' },
      });
      expect(replays.map(({ status }) => status)).toEqual([401, 401, 401]);
      expect(admitted!.headers['set-cookie']).toBeUndefined();
    });

    it.each([
      ['that is four minutes old', 201, () => webhook('acme', { age: 240 })],
      ['that is six minutes old', 401, () => webhook('acme', { age: 360 })],
      ['from the future', 401, () => webhook('acme', { age: -360 })],
      ['signed for another body', 401, () => webhook('acme', { body: '{"item":"tea"}' })],
      ['signed for another URL', 401, () => webhook('acme', { url: '/orders?dry' })],
      ['with a changed id', 401, () => ({ ...webhook('acme'), 'webhook-id': 'new' })],
      ['with a signature that is no hexadecimal', 401, () => ({ ...webhook('acme'), 'webhook-signature': 'é' })],
      ['of an unknown partner', 401, () => webhook('nobody')],
      ['of a partner without the scope', 403, () => webhook('reader')],
      ['without a signature', 401, () => ({ 'content-type': 'application/json' })],
    ])('answers a webhook %s with %i', async (_title, status, headers) => {
      expect((await deliver(headers())).status).toBe(status);
    });

    it('throttles a partner after ten wrong signatures, and no other', async () => {
      for (let guess = 0; guess < 10; guess++)
        expect((await deliver(webhook('guessed', { secret: `${guess}` }))).status).toBe(401);
      const { status, headers } = await deliver(webhook('guessed'));
      expect([status, Number(headers['retry-after']) > 0]).toEqual([429, true]);
      expect((await deliver(webhook('acme'))).status).toBe(201);
    });

    it("describes the webhook and the feature's endpoint in OpenAPI", async () => {
      const { components, paths } = (await report()).document;
      expect(components.securitySchemes.webhook).toEqual({ type: 'apiKey', in: 'header', name: 'webhook-signature' });
      expect(paths['/orders'].post.security.flatMap(Object.keys)).toEqual(['webhook']);
      expect(paths['/auth/terms/accept']).toHaveProperty('post');
    });

    type LogIn = (visitor: Visitor, url: string) => Promise<Reply & { url: string }>;
    const byForm: LogIn = async (visitor, url) => {
      await visitor.go(`${url}/account?tab=1`);
      return visitor.go(`${url}/j_security_check`, { form: { j_username: 'fay', j_password: 'secret' } });
    };

    it.each<[string, string, string, LogIn]>([
      ['form', 'fay', '/account?tab=1', byForm],
      ['basic', 'bas', '/account', (visitor, url) => visitor.go(`${url}/account`, { headers: basic('bas', 'secret') })],
      ['openid', 'ada', '/sso', (visitor, url) => visitor.logIn(`${url}/sso`, 'ada')],
      [
        'local',
        'pat',
        '/',
        (visitor, url) => visitor.go(`${url}/local`, { form: { username: 'pat', password: 'secret' } }),
      ],
      ['badge', 'bea', '/account', (visitor, url) => visitor.go(`${url}/account`, { headers: { 'x-badge': 'bea' } })],
    ])('holds the first login by %s until the terms are accepted', async (mechanism, name, destination, logIn) => {
      const visitor = new Visitor();
      const browser = visitor.at(server.url);
      const page = await logIn(visitor, server.url);
      expect([page.status, page.url]).toEqual([200, `${server.url}/auth/terms`]);
      expect((await browser.send('/me')).json).toEqual({});
      const refusal = await browser.send('/account', { headers: SCRIPT });
      expect(refusal.json).toMatchObject({ statusCode: 401, code: 'TERMS_REQUIRED', version: '2027-01' });

      const [, action, version] = /action="([^"]+)".*value="([^"]+)"/s.exec(page.text)!;
      const waiting = browser.clone();
      expect((await browser.send(action!, { form: { version: 'older' } })).status).toBe(400);
      expect((await browser.send(action!, { form: { version: version! } })).headers.location).toBe(destination);
      expect((await browser.send('/account')).json).toEqual({ name, mechanism });
      expect((await report()).accepted).toContain(`${name} 2027-01`);

      // The cookie from before is worth nothing, and the next login is not held.
      expect((await waiting.send(action!, { body: { version }, headers: SCRIPT })).status).toBe(401);
      expect((await waiting.send('/me')).json).toEqual({});
      expect((await logIn(new Visitor(), server.url)).json).toEqual({ name, mechanism });
    });

    it('lets a script accept the terms, and nobody who has no login waiting', async () => {
      const browser = new Visitor().at(server.url);
      const accept = () => browser.send('/auth/terms/accept', { body: { version: '2027-01' }, headers: SCRIPT });
      expect((await accept()).json).toMatchObject({ statusCode: 401, code: 'LOGIN_REQUIRED' });
      const held = await browser.send('/local', { body: { username: 'sam', password: 'secret' }, headers: SCRIPT });
      expect(held.json).toMatchObject({ statusCode: 401, code: 'TERMS_REQUIRED' });
      expect((await accept()).json).toMatchObject({ caller: { name: 'sam' } });
    });
  });
}
