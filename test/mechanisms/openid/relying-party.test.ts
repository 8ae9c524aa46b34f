// Mirrors the OpenID Foundation's relying-party plans, under its test names. It is not a certification.
import { describe, expect, test } from '@jest/globals';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import {
  beginLogin,
  finishLogin,
  type Json,
  logIn,
  newKey,
  type Script,
  visitProvider,
} from '../../support/fake-provider.js';
import { type RelyingParty, startProvider, startRelyingParty } from './relying-party-site.js';

type Check = (party: RelyingParty) => Promise<void>;
type Row = [name: string, script: Script, check: Check, options?: Json];

const otherKey = newKey();
const accepts: Check = async ({ admits }) =>
  expect(await admits()).toMatchObject({ name: 'reza', groups: ['bar', 'foo'] });
const rejects =
  (reason: RegExp): Check =>
  (party) =>
    party.refuses(reason);
const unsigned: Row = [
  'idtoken-sig-none',
  { idHeader: { alg: 'none' }, discovery: { id_token_signing_alg_values_supported: ['RS256', 'none'] } },
  rejects(/alg/i),
];

const basic: Row[] = [
  [
    'code flow',
    {},
    async (party) => {
      await accepts(party);
      expect((await party.browser.send('/claims')).json).toEqual(party.provider.user);
      const [{ params }] = party.provider.received('authorize');
      expect(params).toMatchObject({ response_type: 'code', code_challenge_method: 'S256' });
      expect(params.scope.split(' ')).toContain('openid');
      for (const { url } of party.provider.requests) expect(url).not.toContain(party.provider.issued[0].access_token);
    },
  ],
  ['invalid-iss', { idClaims: ({ iss }) => ({ iss: `${iss}/other` }) }, rejects(/\biss/)],
  ['missing-sub', { idClaims: { sub: undefined } }, rejects(/\bsub/)],
  ['invalid-aud', { idClaims: { aud: 'another-client' } }, rejects(/\baud/)],
  ['missing-iat', { idClaims: { iat: undefined } }, rejects(/\biat\b/)],
  ['kid-absent-single-jwks', { idHeader: { kid: undefined } }, accepts],
  [
    'kid-absent-multiple-jwks',
    { idHeader: { kid: undefined }, jwks: ({ keys }) => ({ keys: [otherKey.jwk, ...keys] }) },
    accepts,
  ],
  ['idtoken-sig-rs256', { idHeader: { alg: 'RS256' } }, accepts],
  unsigned,
  [
    'invalid-sig-rs256',
    { jwks: ({ keys }) => ({ keys: [{ ...otherKey.jwk, kid: keys[0].kid }] }) },
    rejects(/signature/),
  ],
  [
    'userinfo-invalid-sub',
    { idClaims: { preferred_username: undefined }, userinfo: { sub: 'another' } },
    rejects(/\bsub/),
  ],
  ['nonce-invalid', { idClaims: { nonce: 'another' } }, rejects(/nonce/)],
  [
    'scope-userinfo-claims',
    { userinfo: { email: 'reza@example.com', phone_number: '+1 555 0100', address: { country: 'NL' } } },
    async (party) => {
      await accepts(party);
      expect(party.provider.received('authorize')[0].params.scope).toBe('openid profile email phone address');
      expect((await party.browser.send('/claims')).json).toMatchObject(party.provider.script.userinfo as Json);
    },
    { scope: ['openid', 'profile', 'email', 'phone', 'address'] },
  ],
  [
    'client-secret-basic',
    { discovery: { token_endpoint_auth_methods_supported: ['client_secret_basic'] } },
    async (party) => {
      await accepts(party);
      const [{ headers, params }] = party.provider.received('token');
      expect(headers.authorization).toMatch(/^Basic /);
      expect(params.client_secret).toBeUndefined();
    },
  ],
];

const formPost = basic.map(([name, script, check, options]): Row => [
  name,
  script,
  async (party) => {
    await check(party);
    expect(party.provider.received('authorize')[0].params.response_mode).toBe('form_post');
  },
  { ...options, responseMode: 'form_post' },
]);

const config: Row[] = [
  [
    'discovery-openid-config',
    { discovery: ({ issuer }) => ({ token_endpoint: `${issuer}/moved/token` }) },
    async (party) => {
      await accepts(party);
      expect(party.provider.received('discovery')).toHaveLength(1);
      expect(party.provider.received('token')[0].url).toBe('/moved/token');
    },
  ],
  [
    'discovery-jwks-uri-keys',
    { discovery: ({ issuer }) => ({ jwks_uri: `${issuer}/moved/jwks` }) },
    async (party) => {
      await accepts(party);
      expect(party.provider.received('jwks').map(({ url }) => url)).toEqual(['/moved/jwks']);
    },
  ],
  [
    'discovery-issuer-mismatch',
    { discovery: ({ issuer }) => ({ issuer: `${issuer}/other` }) },
    async ({ app, browser }) => {
      const reply = await browser.send('/Secured');
      expect(reply.status).toBeGreaterThanOrEqual(500);
      expect(reply.headers.location).toBeUndefined();
      expect(app.logs.join('\n')).toMatch(/issuer/);
    },
  ],
  unsigned,
  [
    'signing-key-rotation-just-before-signing',
    {},
    async (party) => {
      await accepts(party);
      const second = new Browser(party.app);
      const callback = await beginLogin(second, '/Secured');
      party.provider.rotateKey({ key: otherKey });
      expect((await finishLogin(second, callback)).json).toEqual({ callback: 'reza' });
    },
  ],
  [
    'signing-key-rotation',
    {},
    async (party) => {
      await accepts(party);
      party.provider.rotateKey({ key: otherKey, keepOld: true });
      expect((await party.admits(new Browser(party.app))).name).toBe('reza');
      expect(party.provider.received('jwks')).toHaveLength(2);
    },
  ],
];

const LOGOUT = {
  logout: { notifyProvider: true, redirectURI: '${baseURL}/goodbye', backChannelPath: '/back-channel' },
};

const logsOut: Check = async (party) => {
  await accepts(party);
  const { headers } = await party.browser.post('/logout');
  const { path, params } = await visitProvider(headers.location!);
  expect(party.provider.received('logout')[0].params).toMatchObject({
    id_token_hint: party.provider.issued[0].id_token,
    post_logout_redirect_uri: `${party.app.url}/goodbye`,
  });
  const page = await party.browser.get(`${path}?${new URLSearchParams(params).toString()}`);
  expect([page.status, page.json.name]).toEqual([200, null]);
};

const logout: Row[] = [
  ['rp-init-logout', {}, logsOut, LOGOUT],
  ['rp-init-logout-other-state', { logout: { state: 'another' } }, logsOut, LOGOUT],
  ['rp-init-logout-no-state', { logout: { state: undefined } }, logsOut, LOGOUT],
];

async function postLogoutToken({ app, provider }: RelyingParty, claims?: Json, signing?: Json) {
  const logout_token = await provider.sign(provider.logoutClaims(claims), signing);
  const { status, headers } = await app.request('/back-channel', { form: { logout_token } });
  expect(headers['cache-control']).toContain('no-store');
  return status;
}

const badLogoutToken = (name: string, claims: Json, signing?: Json): Row => [
  `rp-backchannel-rpinitlogout-${name}`,
  {},
  async (party) => {
    await accepts(party);
    expect(await postLogoutToken(party, claims, signing)).toBe(400);
    expect((await party.who()).name).toBe('reza');
    expect(await postLogoutToken(party)).toBe(200);
    expect((await party.who()).name).toBeNull();
  },
  LOGOUT,
];

const backChannel: Row[] = [
  [
    'rp-backchannel-rpinitlogout',
    {},
    async (party) => {
      await logsOut(party);
      expect(await postLogoutToken(party)).toBe(200);
    },
    LOGOUT,
  ],
  badLogoutToken('alg-none', {}, { header: { alg: 'none' } }),
  badLogoutToken('no-event', { events: undefined }),
  badLogoutToken('with-nonce', { nonce: 'any' }),
  badLogoutToken('wrong-alg', {}, { secret: 'the-client-secret-of-at-least-32-bytes' }),
  badLogoutToken('wrong-aud', { aud: 'another-client' }),
  badLogoutToken('wrong-event', { events: { 'http://schemas.openid.net/event/other': {} } }),
  badLogoutToken('wrong-iss', { iss: 'https://other.example' }),
];

const refreshes = (name: string, idClaims: Json, check: Check): Row => [
  name,
  {},
  async (party) => {
    party.provider.lifetime = 600;
    await logIn(party.browser, '/Secured');
    expect((await party.who()).name).toBe('reza');
    party.provider.script = { idClaims };
    passTime(600_000);
    await check(party);
    expect(party.provider.received('token').map(({ params }) => params.grant_type)).toEqual([
      'authorization_code',
      'refresh_token',
    ]);
  },
  { tokenAutoRefresh: true },
];
const endsSession =
  (reason: RegExp): Check =>
  async ({ app, browser, who }) => {
    expect((await browser.send('/Secured')).status).toBe(302);
    expect((await who()).name).toBeNull();
    expect(app.logs.join('\n')).toMatch(reason);
  };

const refresh: Row[] = [
  refreshes('refresh-token', {}, async ({ browser, provider }) => {
    expect((await browser.send('/claims')).json).toEqual(provider.user);
    expect(provider.received('userinfo').at(-1)!.headers.authorization).toBe(
      `Bearer ${provider.issued[1].access_token}`,
    );
  }),
  refreshes('refresh-token-invalid-issuer', { iss: 'https://other.example' }, endsSession(/\biss/)),
  refreshes('refresh-token-invalid-sub', { sub: 'another' }, endsSession(/\bsub/)),
];

const checks = Object.entries({ basic, formPost, config, logout, backChannel, refresh }).flatMap(([plan, rows]) =>
  rows.map(([name, script, check, options]) => ({ plan, name, script, check, options })),
);

describe.each(platforms)(`the ${checks.length} relying-party checks on %s`, (platform) => {
  test.each(checks)('$plan: $name', async ({ script, check, options }) => {
    await check(await startRelyingParty(platform, await startProvider(script), options));
  });
});
