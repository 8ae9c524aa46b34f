import { describe, expect, it } from '@jest/globals';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { epoch, FakeProvider, type Json, logIn, newKey } from '../../support/fake-provider.js';
import { startSite } from './site.js';

const HOUR = 3_600_000;
const LONG_SESSIONS = { security: { session: { idleTimeoutSeconds: 86_400 } } };
const FETCH = { headers: { 'sec-fetch-dest': 'empty' } };
const CHALLENGE = { 'www-authenticate': 'Bearer error="invalid_token"' };
const stranger = newKey();
const groupsOf = ({ status, json }) => (status === 200 ? json.groups : status);

describe.each(platforms)('what real providers answer, on %s', (platform) => {
  it.each<[number, string, object, number]>([
    [401, 'unauthorized_client', {}, 503],
    [400, 'unauthorized_client', {}, 503],
    [401, 'access_denied', {}, 503],
    [401, 'invalid_client', CHALLENGE, 503],
    [401, 'invalid_grant', {}, 401],
    [401, 'invalid_grant', CHALLENGE, 401],
    [403, 'access_denied', {}, 401],
  ])('a refresh that gets %i %s with %j gives %i', async (status, error, headers: any, expected) => {
    const { provider, app, browser } = await startSite(platform, { tokenAutoRefresh: true }, LONG_SESSIONS);
    await logIn(browser, '/secured');
    passTime(HOUR);
    provider.script.before = { token: () => ({ status, headers, body: { error } }) };
    expect((await browser.send('/secured', FETCH)).status).toBe(expected);
    expect(app.logs.some((line) => line.includes('clientSecret'))).toBe(expected === 503);
    provider.script.before = {};
    expect((await browser.send('/secured', FETCH)).status).toBe(expected === 503 ? 200 : 401);
  });

  it.each<[Json, string[] | 401]>([
    [{ scope: ['openid', 'orders'] }, ['openid', 'orders']],
    [{ scope: ['openid', 7] }, 401],
    [{ scope: 'openid', refresh_token: '', expires_in: '' }, ['openid']],
  ])('a token response with %j gives the scopes %j', async (tokens, expected) => {
    const { browser } = await startSite(platform, {}, { script: { tokens } });
    const { status, json } = await logIn(browser, '/secured');
    expect(status === 200 ? json.scopes : status).toEqual(expected);
  });

  it.each<[string, 'verified' | 'forged' | 'opaque', Json, number, string[] | 401]>([
    ['no groups claim', 'verified', {}, 401, []],
    ['no groups claim', 'forged', {}, 401, 401],
    ['no groups claim', 'opaque', {}, 401, 401],
    ['no groups claim', 'verified', {}, 403, 401],
    ['no name', 'verified', { preferred_username: undefined }, 401, 401],
    ['groups left out', 'verified', { _claim_names: { groups: 'src1' } }, 401, 401],
    ['an empty list', 'opaque', { groups: [] }, 401, []],
    ['an empty list', 'opaque', { groups: [] }, 200, ['foo']],
    ['an empty list and no name', 'opaque', { groups: [], preferred_username: undefined }, 401, 401],
    ["Zitadel's roles", 'opaque', { groups: { admin: { '2718': 'shop.example' } } }, 401, ['admin']],
    ['a list of values', 'opaque', { groups: [{ value: 'staff' }] }, 401, ['staff']],
  ])('%s, a %s access token, %j and UserInfo %i give %j', async (_title, access, user, status, expected) => {
    const { provider, browser } = await startSite(platform);
    provider.user = { sub: 's', preferred_username: 'ann', ...user };
    const signing = access === 'forged' ? { key: stranger, header: { kid: provider.keys[0]!.kid } } : {};
    provider.script = {
      accessToken: access === 'opaque' ? undefined : (claims) => provider.sign(claims, signing),
      before: { userinfo: () => ({ status, body: { sub: 's', groups: ['foo'] } }) },
    };
    expect(groupsOf(await logIn(browser, '/secured'))).toEqual(expected);
  });

  it('refreshes a login whose access token UserInfo does not take, also without a new ID token', async () => {
    const { provider, browser } = await startSite(platform, { tokenAutoRefresh: true }, LONG_SESSIONS);
    provider.user = { sub: 's', preferred_username: 'ann' };
    provider.script = {
      accessToken: (claims) => provider.sign({ ...claims, preferred_username: undefined }),
      before: { userinfo: () => ({ status: 401, headers: CHALLENGE }) },
    };
    await logIn(browser, '/secured');
    provider.script.tokens = { id_token: undefined };
    passTime(HOUR);
    expect((await browser.send('/secured', FETCH)).json).toMatchObject({ name: 'ann', groups: [] });
    expect(provider.issued).toHaveLength(2);
  });

  const offers = (...names: string[]) => ({ userinfo_signing_alg_values_supported: names });
  it.each<[string, Json, (provider: FakeProvider) => Json, Json, string[] | 401]>([
    ['well signed', {}, () => ({}), {}, ['staff']],
    ['without iss and aud', { iss: undefined, aud: undefined }, () => ({}), {}, ['staff']],
    ['with an HMAC that is offered', {}, ({ clientSecret }) => ({ secret: clientSecret }), offers('HS256'), ['staff']],
    ['with an HMAC that is not', {}, ({ clientSecret }) => ({ secret: clientSecret }), {}, 401],
    ['unsigned', {}, () => ({ header: { alg: 'none' } }), {}, 401],
    ['unsigned, as offered', {}, () => ({ header: { alg: 'none' } }), offers('none'), 401],
    ['wrongly signed', {}, ({ keys }) => ({ key: stranger, header: { kid: keys[0]!.kid } }), offers('RS256'), 401],
    ['of another issuer', { iss: 'https://other.test' }, () => ({}), {}, 401],
    ['for another client', { aud: 'another' }, () => ({}), {}, 401],
    ['about somebody else', { sub: 'another' }, () => ({}), {}, 401],
    ['expired', { exp: epoch() - 600 }, () => ({}), {}, 401],
  ])('UserInfo as a JWT, %s', async (_title, patch, signing, discovery, expected) => {
    const { provider, browser } = await startSite(platform);
    const body = await provider.sign(
      provider.claims({ exp: undefined, groups: ['staff'], ...patch }),
      signing(provider),
    );
    const headers = { 'content-type': 'application/jwt; charset=utf-8' };
    provider.script = { discovery, idClaims: { groups: undefined }, before: { userinfo: () => ({ headers, body }) } };
    expect(groupsOf(await logIn(browser, '/secured'))).toEqual(expected);
  });

  it.each([
    [4000, ['id_token_hint', 'post_logout_redirect_uri', 'client_id']],
    [6000, ['post_logout_redirect_uri', 'client_id']],
  ])('a logout after an ID token with %i more characters sends %j', async (length, expected) => {
    const logout = { notifyProvider: true, redirectURI: '${baseURL}/public' };
    const script = { idClaims: { padding: 'x'.repeat(length) } };
    const { browser } = await startSite(platform, { logout }, { script });
    await logIn(browser, '/secured');
    const { headers } = await browser.post('/logout');
    expect([...new URL(headers.location!).searchParams.keys()]).toEqual(expected);
  });

  it('sends Basic credentials with -._* as they are', async () => {
    const options = { clientSecret: 'made-up_0123.*:', tokenEndpointAuthMethod: 'client_secret_basic' };
    const { provider, browser } = await startSite(platform, options);
    provider.clientSecret = options.clientSecret;
    expect((await logIn(browser, '/secured')).status).toBe(200);
    expect(provider.received('token')[0]!.headers.authorization).toBe(`Basic ${btoa('the-client:made-up_0123.*%3A')}`);
  });

  it('follows a new key under the old kid', async () => {
    const { provider, app, browser } = await startSite(platform);
    await logIn(browser, '/secured');
    const { kid } = provider.keys[0]!;
    provider.rotateKey({ key: { ...stranger, kid, jwk: { ...stranger.jwk, kid } } });
    expect((await logIn(new Browser(app), '/secured')).status).toBe(200);
  });
});
