import { describe, expect, test } from '@jest/globals';
import { bearerAuthentication } from 'nestjs-jakarta-security/openid';
import { browserPlatforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import {
  beginLogin,
  epoch,
  type FakeProvider,
  finishLogin,
  logIn,
  newKey,
  type Script,
} from '../../support/fake-provider.js';
import { SlowRecords } from '../../support/slow-records.js';
import { type RelyingParty, startProvider, startRelyingParty, startSite } from './relying-party-site.js';

const stranger = newKey();
const MARKUP = '<script>alert(1)</script>';
const signed =
  (signing: (provider: FakeProvider) => object) =>
  (provider: FakeProvider): Script => ({
    idToken: (claims) => provider.sign(claims, signing(provider)),
  });
const claims = (idClaims: Script['idClaims']) => (): Script => ({ idClaims });

const badTokens: [string, (provider: FakeProvider) => Script, RegExp][] = [
  ["another key's signature", signed(({ keys }) => ({ key: stranger, header: { kid: keys[0].kid } })), /signature/],
  ['an unpublished key', signed(() => ({ key: stranger })), /key/],
  ['alg none', signed(() => ({ header: { alg: 'none' } })), /alg/],
  [
    'HS256 keyed with the public key',
    signed(({ keys }) => ({ secret: keys[0].publicKey.export({ type: 'spki', format: 'pem' }) })),
    /alg|signature/,
  ],
  [
    'a key in its header',
    signed(() => ({ key: stranger, header: { kid: undefined, jwk: stranger.jwk } })),
    /signature|key/,
  ],
  ['another issuer', claims({ iss: 'https://other.example' }), /\biss/],
  ['no issuer', claims({ iss: undefined }), /\biss/],
  ['another audience', claims({ aud: ['one', 'two'] }), /\baud/],
  ['no audience', claims({ aud: undefined }), /\baud/],
  ['another azp', claims({ azp: 'another-client' }), /azp/],
  ['two audiences and no azp', claims(({ aud }) => ({ aud: [aud, 'another-client'] })), /azp|\baud/],
  ['no sub', claims({ sub: undefined }), /\bsub/],
  ['an empty sub', claims({ sub: '' }), /\bsub/],
  ['a number as sub', claims({ sub: 7 }), /\bsub/],
  ['no iat', claims({ iat: undefined }), /\biat\b/],
  ['a future iat', claims(() => ({ iat: epoch() + 300 })), /\biat\b/],
  ['no exp', claims({ exp: undefined }), /\bexp/],
  ['a past exp', claims(() => ({ exp: epoch() - 120 })), /\bexp/],
  ['a future nbf', claims(() => ({ nbf: epoch() + 300 })), /nbf/],
  ['another nonce', claims({ nonce: 'another' }), /nonce/],
  ['no nonce', claims({ nonce: undefined }), /nonce/],
  ['another at_hash', claims({ at_hash: 'AAAAAAAAAAAAAAAAAAAAAA' }), /at_hash/],
  ['no JWT in it', () => ({ idToken: () => 'not-a-token-at-all' }), /JWT|JWS/],
  ['nothing in it', () => ({ tokens: { id_token: undefined } }), /id_token|ID token/i],
];

/** Everything that must stay between the application and the provider. */
function expectNoSecret(text: string, provider: FakeProvider) {
  const secrets = [
    provider.clientSecret,
    ...provider.issued.flatMap((tokens) => [tokens.access_token, tokens.id_token, tokens.refresh_token]),
    ...provider.received('token').flatMap(({ params }) => [params.code, params.code_verifier]),
  ];
  const decoded = (text.match(/[\w-]{40,}/g) ?? []).map((part) => Buffer.from(part, 'base64url').toString('latin1'));
  for (const secret of secrets.filter(Boolean)) expect([text, ...decoded].join('\n')).not.toContain(secret);
}

describe.each(browserPlatforms)('bad input on %s', (platform) => {
  const start = async (options = {}, security = {}) =>
    startRelyingParty(platform, await startProvider(), options, security);

  test.each(badTokens)('an ID token with %s admits nobody', async (_, script, reason) => {
    const { app, provider, browser, expectRefusal, admits } = await start();
    provider.script = script(provider);
    const reply = await logIn(browser, '/Secured');
    await expectRefusal(reply, reason);
    expectNoSecret(JSON.stringify([app.logs, reply.headers, reply.text, [...browser.cookies]]), provider);
    provider.script = {};
    expect((await admits()).name).toBe('reza');
  });

  test('an ID token within the skew, with two audiences and our azp, is good', async () => {
    const { provider, admits } = await start();
    provider.script.idClaims = ({ aud }) => ({ iat: epoch() + 30, nbf: epoch() + 30, aud: [aud, 'api'], azp: aud });
    expect((await admits()).name).toBe('reza');
  });

  describe.each([
    ['the session', {}],
    ['cookies', { useSession: false }],
    ['form_post', { responseMode: 'form_post' }],
  ])('a callback, with %s', (_, options) => {
    async function begin(): Promise<RelyingParty & { callback }> {
      const party = await start(options);
      return { ...party, callback: await beginLogin(party.browser, '/Secured') };
    }

    test('is refused with a forged state, and the real one still works', async () => {
      const { browser, provider, callback, expectRefusal } = await begin();
      for (const state of ['forged', '__proto__', `${callback.params.state}x`])
        await expectRefusal(
          await finishLogin(browser, { ...callback, params: { ...callback.params, state } }),
          /state/,
        );
      expect(provider.received('token')).toEqual([]);
      expect((await finishLogin(browser, callback)).json).toEqual({ callback: 'reza' });
    });

    test('is refused in another browser, also one with a login under way', async () => {
      const { app, browser, provider, callback, expectRefusal } = await begin();
      const victim = new Browser(app);
      await expectRefusal(await finishLogin(victim, callback), /state/, victim);
      await beginLogin(victim, '/Secured');
      await expectRefusal(await finishLogin(victim, callback), /state/, victim);
      expect(provider.received('token')).toEqual([]);
      expect((await finishLogin(browser, callback)).json).toEqual({ callback: 'reza' });
    });

    test('is refused when replayed with the cookies of before', async () => {
      const { browser, callback, expectRefusal } = await begin();
      const copy = browser.clone();
      expect((await finishLogin(browser, callback)).json).toEqual({ callback: 'reza' });
      await expectRefusal(await finishLogin(copy, callback), /state|invalid_grant/, copy);
    });

    test("is refused with another login's code", async () => {
      const { app, browser, callback, expectRefusal } = await begin();
      callback.params.code = (await beginLogin(new Browser(app), '/Secured')).params.code;
      await expectRefusal(await finishLogin(browser, callback), /invalid_grant/);
    });

    test('is refused when it names another issuer', async () => {
      const { browser, provider, callback, expectRefusal } = await begin();
      callback.params.iss = 'https://other.example';
      await expectRefusal(await finishLogin(browser, callback), /\biss/);
      expect(provider.received('token')).toEqual([]);
    });

    test('is refused a day late', async () => {
      const { browser, callback, expectRefusal } = await begin();
      passTime(86_400_000);
      await expectRefusal(await finishLogin(browser, callback), /state/);
    });

    test("with the provider's error uses up the state, and its text is no markup and no log line", async () => {
      const { app, browser, callback, expectRefusal } = await begin();
      const params = {
        state: callback.params.state,
        error: `access_denied${MARKUP}`,
        error_description: `${MARKUP}\nforged line`,
      };
      const reply = await finishLogin(browser, { ...callback, params });
      await expectRefusal(reply, /access_denied/);
      expect(JSON.stringify(reply)).not.toContain('alert(1)');
      expect(app.logs.join('\n')).not.toContain('\nforged line');
      await expectRefusal(await finishLogin(browser, callback), /state/);
    });

    test('leaves no token or secret in a log, a cookie or the store', async () => {
      const store = new SlowRecords();
      const security = { session: { store }, secrets: ['a-secret-for-sealing-of-32-bytes-or-more'] };
      const { app, browser, provider, who } = await start({ ...options, tokenAutoRefresh: true }, security);
      provider.lifetime = 600;
      const callback = await beginLogin(browser, '/Secured');
      const seen: unknown[] = [[...browser.cookies], (await finishLogin(browser, callback)).headers];
      passTime(600_000);
      seen.push((await browser.send('/Secured')).headers);
      expect(provider.issued).toHaveLength(2);
      expect((await who()).name).toBe('reza');
      expect(store.written).not.toEqual([]);
      expectNoSecret(JSON.stringify([seen, app.logs, store.written]), provider);
    });
  });

  test("the token endpoint's error is no markup, and what it echoes stays out of the log", async () => {
    const { app, browser, provider, expectRefusal } = await start();
    provider.script.before = {
      token: ({ params }) => ({
        status: 400,
        body: { error: 'invalid_grant', error_description: `${MARKUP} ${params.code} ${params.client_secret}` },
      }),
    };
    const reply = await logIn(browser, '/Secured');
    await expectRefusal(reply, /invalid_grant/);
    expect(reply.text).not.toContain('alert(1)');
    expectNoSecret(app.logs.join('\n'), provider);
  });

  test('UserInfo for another subject gives neither groups nor claims', async () => {
    const { browser, provider, admits, refuses } = await start();
    provider.script = { idClaims: { groups: undefined }, userinfo: { sub: 'another', email: 'other@example.com' } };
    await refuses(/\bsub/);
    provider.script.idClaims = {};
    await admits();
    const reply = await browser.send('/claims');
    expect(reply.status).toBeGreaterThanOrEqual(400);
    expect(reply.text).not.toContain('other@example.com');
  });

  test('an ID token is no bearer token, even for an API with the same audience', async () => {
    const { provider, admits } = await start();
    provider.script.accessToken = (claims) => provider.sign({ ...claims, aud: provider.clientId });
    await admits();
    const mechanisms = [bearerAuthentication({ issuer: provider.issuer, audience: provider.clientId })];
    const api = await startSite(platform, { security: { mechanisms } });
    const call = (token: string) => api.request('/Secured', { headers: { authorization: `Bearer ${token}` } });
    expect((await call(provider.issued[0].id_token)).status).toBe(401);
    expect((await call(provider.issued[0].access_token)).status).toBe(200);
  });

  test('state and code on an ordinary page are ordinary parameters', async () => {
    const { browser, provider } = await start();
    expect((await browser.send('/Unsecured?state=open&code=7')).status).toBe(200);
    expect((await logIn(browser, '/Secured?state=open')).status).toBe(200);
    expect((await browser.send('/Secured?state=open&error=none')).json.name).toBe('reza');
    expect(provider.received('token')).toHaveLength(1);
  });

  describe.each(['down', 'slow', 'oversized', 'error'] as const)('a provider that is %s', (fault) => {
    test.each(['discovery', 'token', 'jwks', 'userinfo'] as const)(
      'at %s gives 503, until it is back',
      async (endpoint) => {
        const limits = fault === 'slow' ? { timeoutMs: 1500 } : {};
        const { app, browser, provider, who, admits } = await start(limits);
        provider.script = { faults: { [endpoint]: fault }, idClaims: { groups: undefined } };
        const reply = await (endpoint === 'discovery' ? browser.send('/Secured') : logIn(browser, '/Secured'));
        expect(reply.status).toBe(503);
        expect((await who()).name).toBeNull();
        expectNoSecret(JSON.stringify([app.logs, reply.text]), provider);
        provider.script = {};
        passTime(60_000);
        expect((await admits()).name).toBe('reza');
      },
    );
  });
});
