import { beforeAll, describe, expect, test } from '@jest/globals';
import { platforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { epoch, FakeProvider, newKey } from '../../support/fake-provider.js';
import { accessToken, INVALID, OK, outcome, startApi } from './setup.js';

const stranger = newKey();

describe.each(platforms)('bearer tokens on %s', (platform) => {
  let provider: FakeProvider;
  let api: Awaited<ReturnType<typeof startApi>>;
  const token = (patch?, signing?) => accessToken(provider, patch, signing);
  const publicPem = () => provider.keys[0]!.publicKey.export({ type: 'spki', format: 'pem' });

  beforeAll(async () => {
    provider = await FakeProvider.start();
    api = await startApi(platform, provider, { audience: ['api', provider.clientId] });
  });

  test('app-jwt1: a token names the caller, and no token gets a plain challenge', async () => {
    expect((await api.call(token({ scope: 'read write' }), '/me')).json).toMatchObject({
      name: 'reza',
      groups: ['foo', 'bar'],
      scopes: ['read', 'write'],
      mechanism: 'bearer',
      source: provider.issuer,
      uniqueId: `${provider.issuer}#subject-1`,
    });
    const reply = await api.call(token(), '/foo');
    expect([reply.status, reply.headers['set-cookie']]).toEqual([200, undefined]);
    expect(outcome(await api.request('/foo'))).toEqual([401, 'Bearer']);
    expect(outcome(await api.request('/public'))).toEqual(OK);
  });

  test('the scheme has any case, and another scheme or a query parameter is no token', async () => {
    const good = await token();
    const withHeader = async (authorization) => outcome(await api.request('/me', { headers: { authorization } }));
    expect(await withHeader(`bEARER  ${good}`)).toEqual(OK);
    expect(await withHeader(`Basic ${good}`)).toEqual([401, 'Bearer']);
    expect(outcome(await api.request(`/me?access_token=${good}`))).toEqual([401, 'Bearer']);
  });

  test.each<[string, () => any]>([
    ['typed JWT', () => token({}, { header: { typ: 'JWT' } })],
    ['typed at+jwt', () => token({}, { header: { typ: 'at+jwt' } })],
    ['typed application/at+jwt', () => token({}, { header: { typ: 'application/at+jwt' } })],
    ['with several audiences', () => token({ aud: ['other', 'api'] })],
    ['for the client id', () => token({ aud: provider.clientId })],
    ['expired within the skew', () => token({ exp: epoch() - 5 })],
    ['marked as an access token beside a nonce', () => token({ typ: 'Bearer', nonce: 'n' })],
  ])('a token %s passes', async (_, make) => {
    expect(await api.ask(make())).toEqual(OK);
  });

  test.each<[string, () => any]>([
    ['alg none', () => token({}, { header: { alg: 'none' } })],
    ['HS256 keyed with the public key', () => token({}, { secret: publicPem() })],
    ['a wrong signature', () => token({}, { key: stranger, header: { kid: provider.keys[0]!.kid } })],
    ['its key in a jwk header', () => token({}, { key: stranger, header: { kid: undefined, jwk: stranger.jwk } })],
    ['another issuer', () => token({ iss: `${provider.issuer}/other` })],
    ['no issuer', () => token({ iss: undefined })],
    ['another audience', () => token({ aud: 'api2' })],
    ['no audience', () => token({ aud: undefined })],
    ['no expiry', () => token({ exp: undefined })],
    ['a past expiry', () => token({ exp: epoch() - 120 })],
    ['a future nbf', () => token({ nbf: epoch() + 600 })],
    ['no subject', () => token({ sub: undefined })],
    ['a nonce', () => token({ aud: provider.clientId, nonce: 'n' })],
    ['an at_hash', () => token({ aud: provider.clientId, at_hash: 'h' })],
    ['a c_hash', () => token({ c_hash: 'h' })],
    ['the typ claim ID', () => token({ typ: 'ID' })],
    ['the token_use id', () => token({ token_use: 'id' })],
    ['logout events', () => provider.sign(provider.logoutClaims())],
    ['the type logout+jwt', () => token({}, { header: { typ: 'logout+jwt' } })],
    ['a DPoP key', () => token({ cnf: { jkt: 'thumbprint' } })],
    ['a bound certificate', () => token({ cnf: { 'x5t#S256': 'thumbprint' } })],
    ['no structure', () => 'an-opaque-token'],
    ['garbled parts', () => 'aaaa.bbbb.cccc'],
    ['a space', () => 'two words'],
  ])('a token with %s is refused on any route, and stays out of the log', async (_, make) => {
    const bad = await make();
    const from = api.logs.length;
    expect(await api.ask(bad)).toEqual(INVALID);
    expect(await api.ask(bad, '/public')).toEqual(INVALID);
    expect(api.logs.slice(from).filter((line) => /did not accept a token: \w/.test(line))).toHaveLength(2);
    expect(api.logs.join()).not.toContain(bad);
  });

  test('an empty token is a bad one', async () => {
    expect(await api.ask('')).toEqual(INVALID);
  });

  test('a jku header is not followed', async () => {
    const other = await FakeProvider.start();
    other.keys = [stranger];
    expect(await api.ask(token({}, { key: stranger, header: { jku: `${other.url}/jwks` } }))).toEqual(INVALID);
    expect(other.requests).toEqual([]);
  });

  test('algorithms, maxTokenLength and realmName are applied', async () => {
    const own = await FakeProvider.start();
    const elliptic = own.rotateKey({ keepOld: true, key: newKey('ES256') });
    const strict = await startApi(platform, own, { algorithms: ['ES256'], maxTokenLength: 1000, realmName: 'orders' });
    const refused = [401, 'Bearer realm="orders", error="invalid_token"'];
    expect(await strict.ask(accessToken(own, {}, { key: elliptic }))).toEqual(OK);
    expect(await strict.ask(accessToken(own, {}, { key: own.keys[1] }))).toEqual(refused);
    expect(await strict.ask(accessToken(own, { padding: 'x'.repeat(1000) }))).toEqual(refused);
    expect(outcome(await strict.request('/me'))).toEqual([401, 'Bearer realm="orders"']);
  });

  test('jwksURI needs no discovery, and discoveryURI moves it', async () => {
    const own = await FakeProvider.start();
    const direct = await startApi(platform, own, { issuer: 'urn:issuer', jwksURI: `${own.url}/jwks` });
    expect(await direct.ask(accessToken(own, { iss: 'urn:issuer' }))).toEqual(OK);
    expect(await direct.ask(accessToken(own))).toEqual(INVALID);
    expect(own.received('discovery')).toEqual([]);
    own.issuer = 'https://public.example';
    const moved = await startApi(platform, own, { discoveryURI: `${own.url}/.well-known/openid-configuration` });
    expect(await moved.ask(accessToken(own))).toEqual(OK);
  });

  test('a new key is followed, and unknown key ids do not flood the provider', async () => {
    const own = await FakeProvider.start();
    const app = await startApi(platform, own);
    const old = await accessToken(own);
    expect(await app.ask(old)).toEqual(OK);
    own.rotateKey({ key: stranger });
    passTime(61_000);
    expect(await app.ask(accessToken(own))).toEqual(OK);
    expect(await app.ask(old)).toEqual(INVALID);
    const before = own.received('jwks').length;
    for (let index = 0; index < 40; index++)
      expect(await app.ask(accessToken(own, {}, { header: { kid: `unknown-${index}` } }))).toEqual(INVALID);
    expect(own.received('jwks').length - before).toBeLessThanOrEqual(3);
  });

  test('in an outage a protected route is 503 and a public one goes on', async () => {
    const own = await FakeProvider.start({ faults: { all: 'error' } });
    const app = await startApi(platform, own);
    expect((await app.call(accessToken(own))).status).toBe(503);
    expect(await app.call(accessToken(own), '/public')).toMatchObject({ status: 200, text: '{}' });
    own.script = {};
    passTime(61_000);
    expect(await app.ask(accessToken(own))).toEqual(OK);
  });

  test.each<[object, RegExp]>([
    [{ issuer: undefined }, /mechanisms\[0\]\.issuer/],
    [{ audience: undefined }, /\.audience/],
    [{ audience: [] }, /\.audience/],
    [{ algorithms: ['none'] }, /\.algorithms/],
    [{ algorithms: ['HS256'] }, /\.algorithms/],
    [{ issuer: 'not a url' }, /\.issuer/],
    [{ jwksURI: 'http://keys.invalid/jwks' }, /\.jwksURI/],
    [{ issuer: 'https://login.invalid/{tenantid}/v2.0', jwksURI: 'https://login.invalid/keys' }, /\.tenants/],
    [{ jwksURI: 'https://login.invalid/keys', introspection: { clientId: 'a', clientSecret: 'b' } }, /\.endpoint/],
  ])('the options %j stop the boot', async (options, message) => {
    await expect(startApi(platform, provider, options)).rejects.toThrow(message);
  });
});
