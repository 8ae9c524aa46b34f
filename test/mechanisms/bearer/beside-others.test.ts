import { beforeAll, describe, expect, test } from '@jest/globals';
import {
  basicAuthentication,
  formAuthentication,
  inMemoryIdentityStore,
  inMemoryRememberMeStore,
} from 'nestjs-jakarta-security';
import { basic, platforms } from '../../support/application.js';
import { epoch, FakeProvider, newKey } from '../../support/fake-provider.js';
import { accessToken, bearer, INVALID, mechanismFor, OK, outcome, startWith } from './setup.js';

const passwords = () => inMemoryIdentityStore({ callers: [{ callerName: 'local', password: 'secret' }] });

describe.each(platforms)('bearer tokens beside other mechanisms and stores on %s', (platform) => {
  let first: FakeProvider;
  let second: FakeProvider;
  const both = () => [mechanismFor(first), mechanismFor(second, { name: 'partner' })];

  beforeAll(async () => {
    [first, second] = [await FakeProvider.start(), await FakeProvider.start()];
    second.keys = [newKey('ES256')];
  });

  test('each of two issuers takes its own tokens, and nobody takes those of a third', async () => {
    const api = await startWith(platform, { mechanisms: both() });
    expect((await api.call(accessToken(second))).json).toMatchObject({ mechanism: 'partner', source: second.issuer });
    expect(first.received('jwks')).toEqual([]);
    expect((await api.call(accessToken(first))).json).toMatchObject({ mechanism: 'bearer', source: first.issuer });
    for (const path of ['/me', '/public']) {
      expect(await api.ask(accessToken(second, { iss: first.issuer }), path)).toEqual(INVALID);
      expect(await api.ask(accessToken(first, { iss: 'https://third.invalid' }), path)).toEqual(INVALID);
    }
    expect(outcome(await api.request('/me'))).toEqual([401, 'Bearer']);
  });

  test("one issuer's outage leaves the other's tokens good", async () => {
    const down = await FakeProvider.start({ faults: { all: 'down' } });
    const api = await startWith(platform, { mechanisms: [mechanismFor(down, { name: 'down' }), mechanismFor(first)] });
    expect(await api.ask(accessToken(first))).toEqual(OK);
    expect((await api.call(accessToken(down))).status).toBe(503);
  });

  test('one issuer may serve two audiences', async () => {
    const mechanisms = [mechanismFor(first), mechanismFor(first, { name: 'admin', audience: 'admin' })];
    const api = await startWith(platform, { mechanisms });
    expect((await api.call(accessToken(first, { aud: 'admin' }))).json.mechanism).toBe('admin');
    expect(await api.ask(accessToken(first, { aud: 'third' }))).toEqual(INVALID);
  });

  test("the application's own mechanism gets foreign tokens, but not the issuer's bad ones", async () => {
    const own = {
      name: 'own',
      validateRequest: (request, _response, context) =>
        request.getHeader('authorization') ? context.notifyContainerAboutLogin('own') : context.doNothing(),
    };
    const api = await startWith(platform, { mechanisms: [mechanismFor(first), own] });
    expect((await api.call('an-api-key')).json.name).toBe('own');
    expect((await api.call(accessToken(second))).json.name).toBe('own');
    expect(await api.ask(accessToken(first, { exp: epoch() - 600 }))).toEqual(INVALID);
  });

  test('a foreign token is not sent to the login page', async () => {
    const mechanisms = [mechanismFor(first), formAuthentication({ loginToContinue: { useForwardToLogin: false } })];
    const api = await startWith(platform, { mechanisms, identityStores: [passwords()] });
    const headers = { accept: 'text/html' };
    expect((await api.request('/me', { headers })).status).toBe(302);
    const reply = await api.request('/me', { headers: { ...headers, ...bearer('foreign').headers } });
    expect([...outcome(reply), reply.headers.location]).toEqual([...INVALID, undefined]);
  });

  test('a session caller is unaffected', async () => {
    const mechanisms = [mechanismFor(first), basicAuthentication({ autoApplySession: true })];
    const api = await startWith(platform, { mechanisms, identityStores: [passwords()] });
    const login = await api.request('/me', { headers: basic('local', 'secret') });
    const headers = { cookie: login.headers['set-cookie']![0]!.split(';')[0]! };
    expect((await api.call(accessToken(first))).json.name).toBe('reza');
    expect((await api.request('/me', { headers })).json.name).toBe('local');
  });

  test('with rememberMe, the cookie stands in for the token', async () => {
    const mechanisms = [mechanismFor(first, { rememberMe: { cookieSecureOnly: false } })];
    const api = await startWith(platform, { mechanisms, rememberMeIdentityStore: inMemoryRememberMeStore() });
    const login = await api.call(accessToken(first, { scope: 'read' }));
    const headers = { cookie: login.headers['set-cookie']![0]!.split(';')[0]! };
    const caller = { name: 'reza', scopes: ['read'], source: first.issuer, remembered: true };
    expect((await api.request('/me', { headers })).json).toMatchObject(caller);
  });

  test('a groups-only store serves the issuers that it names, and must name them', async () => {
    const callers = [{ callerName: 'reza', groups: ['extra'] }];
    const store = (options = {}) => inMemoryIdentityStore({ callers, useFor: ['PROVIDE_GROUPS'], ...options });
    const identityStores = [store({ forSources: [first.issuer] })];
    const api = await startWith(platform, { mechanisms: both(), identityStores });
    expect((await api.call(accessToken(first))).json.groups).toEqual(['foo', 'bar', 'extra']);
    expect((await api.call(accessToken(second))).json.groups).toEqual(['foo', 'bar']);
    await expect(startWith(platform, { mechanisms: both(), identityStores: [store()] })).rejects.toThrow(
      'identityStores[0].forSources is required',
    );
  });
});
