import { beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { basicAuthentication, formAuthentication, IdentityStoreError, RolesAllowed } from 'nestjs-jakarta-security';
import { accessToken, mechanismFor } from '../../mechanisms/bearer/setup.js';
import { member, outcome, servers, startGraphQl, U } from '../../platform/graphql/setup.js';
import { connect } from '../../platform/socket-client.js';
import { basic, platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { FakeProvider } from '../../support/fake-provider.js';
import { byForm, CodeMechanism, nameIn, PROCEED, type Site, startSite, Step } from './setup.js';

@WebSocketGateway()
@RolesAllowed('**')
class Chat {
  @SubscribeMessage('ping') ping() {
    return { event: 'answer', data: 'pong' };
  }
}

const cookiesOf = ({ cookies }: Browser) => ({ cookie: [...cookies].map((pair) => pair.join('=')).join('; ') });

describe.each(platforms)('a login step without a session on %s', (platform) => {
  let provider: FakeProvider;
  let site: Site;
  let browser: Browser;
  beforeAll(async () => {
    provider = await FakeProvider.start();
    const mechanisms = [formAuthentication(), basicAuthentication(), mechanismFor(provider)];
    site = await startSite(platform, { mechanisms }, { providers: [Chat] });
  });
  beforeEach(() => void (browser = site.reset()));
  const ping = (headers) =>
    connect('socket.io', site.app.url, headers).then(
      (socket) => socket.ask('ping'),
      (error) => error.message,
    );

  describe.each([
    ['BASIC', async () => basic('reza', 'secret1')],
    ['a bearer token', async () => ({ authorization: `Bearer ${await accessToken(provider)}` })],
  ])('with %s', (_name, credentials) => {
    it.each<[string, (() => unknown) | undefined, number, string | undefined]>([
      ['goes on', () => PROCEED, 200, undefined],
      ['would suspend', undefined, 401, 'TERMS'],
      ['refuses', () => ({ action: 'refuse', reason: 'no' }), 403, 'NOT_ALLOWED'],
      ['meets an outage', () => Promise.reject(new IdentityStoreError('down')), 503, undefined],
    ])('settles each request when it %s', async (_what, decide, status, code) => {
      site.terms.decide = decide;
      const headers = await credentials();
      const closed = await browser.send('/members', { headers });
      expect([closed.status, closed.json.code]).toEqual([status, code]);
      const open = await browser.send('/open', { headers });
      expect([open.status, open.json.name !== null]).toEqual([200, status === 200]);
      expect([site.terms.seen.map(({ keptIn }) => keptIn), browser.cookies.size]).toEqual([['nothing', 'nothing'], 0]);
      expect((await ping(headers)) === 'pong').toBe(status === 200);
    });
  });

  it('refuses the socket of a suspended login, and admits it afterwards', async () => {
    await byForm(browser);
    expect(await ping(cookiesOf(browser))).toBe('UNAUTHENTICATED');
    await browser.post('/auth/terms');
    expect(await ping(cookiesOf(browser))).toBe('pong');
  });

  it('carries a login that lasts for one request to that request', async () => {
    const own = await startSite(platform, { mechanisms: [CodeMechanism] });
    browser = own.reset();
    await browser.post('/members', { note: 'hello' });
    expect((await browser.post('/j_security_check', { code: 'right' })).url).toBe('/terms');
    expect((await browser.post('/auth/terms')).json).toMatchObject({ name: 'reza', body: { note: 'hello' } });
    expect([await nameIn(browser), own.terms.seen.length]).toEqual([null, 1]);
  });

  it('stops the boot for a step that is no function', async () => {
    const features = [{ name: 'terms', loginStep: {} as never }];
    await expect(startSite(platform, { features })).rejects.toThrow('features[0].loginStep must be a function');
  });
});

describe.each(servers)('a login step over GraphQL with $name on $platform', (server) => {
  it('refuses until the login has resumed', async () => {
    const app = await startGraphQl(server, { features: [new Step('terms')] });
    expect(await app.ask('{ open me }', member)).toEqual({ open: 'open', me: U });
    const browser = new Browser(app);
    const query = 'mutation { login(name: "member", password: "pw") }';
    const { json } = await browser.send('/graphql', { body: { query }, headers: { accept: '*/*' } });
    expect(outcome(json)).toEqual({ login: U });
    expect(await app.ask('{ open me }', cookiesOf(browser))).toEqual({ open: 'open', me: U });
    await browser.send('/auth/terms', { method: 'POST' });
    expect(await app.ask('{ me }', cookiesOf(browser))).toEqual({ me: 'member' });
  });
});
