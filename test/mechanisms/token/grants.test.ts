import { beforeAll, describe, expect, it } from '@jest/globals';
import { basicAuthentication, jsonAuthentication, tokenAuthentication } from 'nestjs-jakarta-security';
import { basic, platforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { bearer, changed, INVALID_GRANT, startApi, type TokenSite } from './setup.js';

describe.each(platforms)('the token endpoint on %s', (platform) => {
  let api: TokenSite;
  beforeAll(async () => {
    api = await startApi(platform, {
      mechanisms: [tokenAuthentication(), jsonAuthentication(), basicAuthentication()],
    });
  });

  it('gives a pair for a password, and no cookie', async () => {
    const { status, json, headers } = await api.password('ada');
    expect([status, headers['cache-control'], headers['set-cookie']]).toEqual([200, 'no-store', undefined]);
    expect(json).toEqual({
      access_token: expect.stringMatching(/^at1_/),
      token_type: 'Bearer',
      expires_in: 900,
      refresh_token: expect.stringMatching(/^rt1_/),
    });
    expect((await api.me(json.access_token)).json).toEqual({ name: 'ada', roles: ['staff'], mechanism: 'token' });
    const refused = await api.request('/admin', { headers: bearer(json.access_token) });
    expect([refused.status, refused.headers['www-authenticate']]).toEqual([403, 'Bearer error="insufficient_scope"']);
    expect(api.eventsOf('ada')).toEqual(['login', 'denial']);
  });

  it.each([
    ['client_id, client_secret and scope', { client_id: 'app', client_secret: '', scope: 'read write' }, {}],
    ["a client's Basic header", {}, basic('app', 'its-secret')],
    ['a stale access token', {}, bearer('stale')],
    ['an Accept header for pages', {}, { accept: 'text/html', 'sec-fetch-dest': 'document' }],
  ])('copes with %s', async (_title, fields, headers) => {
    expect(await api.statusOf((await api.password('bob', fields, headers)).json)).toBe(200);
  });

  const good = { grant_type: 'password', username: 'cy', password: 'secret' };
  it.each<[string, any, number, string | undefined]>([
    ['JSON', good, 200, undefined],
    ['a wrong password', { ...good, password: 'wrong' }, 400, 'invalid_grant'],
    ['an empty name', { ...good, username: '' }, 400, 'invalid_grant'],
    ['a list as the body', [good], 400, 'invalid_request'],
    ['broken JSON', '{"grant_type":', 400, 'invalid_request'],
    ['no grant_type', { ...good, grant_type: undefined }, 400, 'invalid_request'],
    ['no password', { ...good, password: undefined }, 400, 'invalid_request'],
    ['a list as a field', { ...good, username: ['cy'] }, 400, 'invalid_request'],
    ['a field of a megabyte', { ...good, password: 'x'.repeat(2 ** 20) }, 400, 'invalid_request'],
    ['an unknown grant_type', { ...good, grant_type: 'client_credentials' }, 400, 'unsupported_grant_type'],
    ['no refresh token', { grant_type: 'refresh_token' }, 400, 'invalid_request'],
    ['an object as the refresh token', { grant_type: 'refresh_token', refresh_token: {} }, 400, 'invalid_request'],
    ['an odd refresh token', { grant_type: 'refresh_token', refresh_token: 'é\0' }, 400, 'invalid_grant'],
  ])('answers %s', async (_title, body, status, error) => {
    const reply = await api.request('/auth/token', { body, headers: { 'content-type': 'application/json' } });
    expect([reply.status, reply.json.error]).toEqual([status, error]);
  });

  it('reads no credential from the query, and no post from another site', async () => {
    const query = await api.request(`/auth/token?${new URLSearchParams(good).toString()}`, { method: 'POST' });
    expect([query.status, query.json.error]).toEqual([400, 'invalid_request']);
    expect((await api.grant(good, { origin: 'https://elsewhere.example' })).status).toBe(403);
  });

  it("leaves a browser's session alone", async () => {
    const browser = new Browser(api);
    await browser.send('/auth/login', { body: { username: 'di', password: 'secret' } });
    const reply = await browser.post('/auth/token', { ...good, username: 'ed' });
    expect([reply.status, reply.headers['set-cookie']]).toEqual([200, undefined]);
    expect((await browser.send('/me')).json).toMatchObject({ name: 'di', mechanism: 'json' });
  });

  it('refuses tokens that are cut, changed or swapped, which ends no login', async () => {
    const [pair, other] = [await api.logIn('flo'), await api.logIn('gus')];
    const spoil = (token: string, others: string) => [
      token.slice(0, -1),
      `${token}A`,
      ...[5, 30, -1].map((at) => changed(token, at)),
      token.slice(0, 26) + others.slice(26),
    ];
    const badAccess = [...spoil(pair.access_token, other.access_token), 'a.b.c', ''];
    const badRefresh = spoil(pair.refresh_token, other.refresh_token);
    for (const token of [...badAccess, pair.refresh_token]) {
      for (const path of ['/me', '/open']) {
        const { status, headers } = await api.request(path, { headers: bearer(token) });
        expect([status, headers['www-authenticate']?.split(',')[0]]).toEqual([401, 'Bearer error="invalid_token"']);
      }
    }
    for (const refresh_token of [...badRefresh, pair.access_token])
      expect(await api.refresh({ refresh_token })).toMatchObject(INVALID_GRANT);
    for (const token of [...badAccess, ...badRefresh]) expect((await api.revoke(token)).status).toBe(200);
    for (const each of [pair, other]) expect(await api.statusOf((await api.refresh(each)).json)).toBe(200);
  });

  it.each(['access_token', 'refresh_token'])('ends a login when its %s is revoked', async (kind) => {
    const [pair, other] = [await api.logIn('hal'), await api.logIn('hal')];
    expect((await api.revoke(pair[kind])).status).toBe(200);
    expect([await api.statusOf(pair), await api.statusOf(other)]).toEqual([401, 200]);
    expect(await api.refresh(pair)).toMatchObject(INVALID_GRANT);
  });

  it.each(['/logout', '/auth/logout'])('ends a login at %s', async (path) => {
    const pair = await api.logIn('ivy');
    expect((await api.request(path, { method: 'POST', headers: bearer(pair.access_token) })).status).toBeLessThan(300);
    expect(await api.statusOf(pair)).toBe(401);
    expect(await api.refresh(pair)).toMatchObject(INVALID_GRANT);
  });
});

describe('tokenAuthentication', () => {
  it('shares the throttle with other logins', async () => {
    const api = await startApi('express', { mechanisms: [tokenAuthentication(), basicAuthentication()], throttle: {} });
    expect((await api.password('ada')).status).toBe(200);
    for (let guess = 0; guess < 20; guess++) await api.request('/me', { headers: basic('ada', `wrong ${guess}`) });
    const { status, json, headers } = await api.password('ada');
    expect([status, json.error, Number(headers['retry-after']) > 0]).toEqual([429, 'slow_down', true]);
  });

  it('challenges by itself, and publishes no keys without jwt', async () => {
    const api = await startApi('express');
    expect((await api.request('/me')).headers['www-authenticate']).toBe('Bearer');
    expect((await api.me('other')).headers['www-authenticate']).toBe('Bearer error="invalid_token"');
    expect((await api.request('/open')).json).toEqual({ name: null });
    expect((await api.request('/auth/jwks.json')).status).toBe(404);
  });

  it.each<[object, RegExp]>([
    [{ accessSeconds: 0 }, /accessSeconds must be a whole number/],
    [{ graceSeconds: 301 }, /graceSeconds must be a whole number from 0 to 300/],
    [{ rememberMe: {} }, /rememberMe is not an option/],
  ])('stops the boot for %j', async (options, message) => {
    const security = { mechanisms: [tokenAuthentication(options)] };
    await expect(startApplication('express', { security })).rejects.toThrow(message);
  });
});
