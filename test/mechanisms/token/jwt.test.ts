import { describe, expect, it } from '@jest/globals';
import { calculateJwkThumbprint, createLocalJWKSet, decodeJwt, decodeProtectedHeader, jwtVerify, SignJWT } from 'jose';
import { tokenAuthentication } from 'nestjs-jakarta-security';
import { bearerAuthentication } from 'nestjs-jakarta-security/openid';
import { generateKeyPairSync } from 'node:crypto';
import { WatchedStore } from '../../state/sessions/setup.js';
import { passTime } from '../../support/clock.js';
import { newKeyPair } from '../../support/key-pair.js';
import { changed, INVALID_GRANT, startApi } from './setup.js';

const [baseURL, audience] = ['https://id.example.com', 'orders'];
const [rsa, ec] = [newKeyPair('rsa'), newKeyPair('ec')];
const pem = rsa.privateKey.export({ type: 'pkcs8', format: 'pem' }) as string;
const AS_TEXT = {
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
} as const;

const start = (privateKey, security = {}) =>
  startApi('express', { baseURL, mechanisms: [tokenAuthentication({ jwt: { privateKey, audience } })], ...security });

describe('JWT access tokens', () => {
  it.each([
    ['PEM with CRLF', pem.replaceAll('\n', '\r\n'), 'RS256'],
    ['PEM with a literal \\n', pem.replaceAll('\n', '\\n'), 'RS256'],
    ['an EC KeyObject', ec.privateKey, 'ES256'],
    ['a P-521 key', generateKeyPairSync('ec', { namedCurve: 'P-521', ...AS_TEXT }).privateKey, 'ES512'],
    ['an Ed25519 key in a Buffer', Buffer.from(generateKeyPairSync('ed25519', AS_TEXT).privateKey), 'EdDSA'],
  ])('follow RFC 9068, signed with %s', async (_title, key, alg) => {
    const api = await start(key);
    const { access_token } = (await api.password('ada', { client_id: 'admin-console', scope: 'all' })).json;
    const { json: keySet } = await api.request('/auth/jwks.json');
    expect(keySet.keys.map((each) => [each.alg, each.d])).toEqual([[alg, undefined]]);
    expect(keySet.keys[0].kid).toBe(await calculateJwkThumbprint(keySet.keys[0]));
    const { payload } = await jwtVerify(access_token, createLocalJWKSet(keySet), {
      issuer: baseURL,
      audience,
      typ: 'at+jwt',
      requiredClaims: ['jti', 'iat', 'auth_time'],
    });
    expect(payload).toMatchObject({ sub: 'id-ada', client_id: 'token', groups: ['staff'], exp: payload.iat! + 900 });
    expect(payload.scope).toBeUndefined();
    expect((await api.me(access_token)).json.name).toBe('ada');
  });

  it('are renewed with the account, repeated within the grace, and die with their login or their time', async () => {
    const api = await start(ec.privateKey);
    const [first, other] = [await api.logIn('ada'), await api.logIn('ada')];
    api.accounts.changes.set('ada', { groups: ['admin'] });
    const second = (await api.refresh(first)).json;
    expect(decodeJwt(second.access_token).groups).toEqual(['admin']);
    expect((await api.refresh(first)).json.access_token).toBe(second.access_token);
    await api.revoke(second.access_token);
    expect([await api.statusOf(second), await api.statusOf(other)]).toEqual([401, 200]);
    passTime(900_000);
    expect(await api.statusOf(other)).toBe(401);
  });

  it('count only as they were issued, and a bad one ends no login', async () => {
    const [api, twin] = [await start(ec.privateKey), await start(ec.privateKey)];
    const [pair, foreign] = [await api.logIn('ada'), await twin.logIn('ada')];
    const token: string = pair.access_token;
    const resigned = await new SignJWT({ ...decodeJwt(token), groups: ['admin'] })
      .setProtectedHeader(decodeProtectedHeader(token) as never)
      .sign(ec.privateKey);
    for (const bad of [
      token.slice(0, -4),
      token.replace(/[^.]+$/, ''),
      changed(token, -9),
      resigned,
      foreign.access_token,
    ])
      expect([(await api.me(bad)).status, (await api.revoke(bad)).status]).toEqual([401, 200]);
    expect(await api.refresh(foreign)).toMatchObject(INVALID_GRANT);
    expect(await api.statusOf(pair)).toBe(200);
  });

  it('outlast a rotation for as long as their key is listed, and their login longer', async () => {
    const session = { store: new WatchedStore() };
    const old = await (await start(pem, { session })).logIn('ada');
    const [during, after] = [
      await start([ec.privateKey, rsa.publicKey], { session }),
      await start(ec.privateKey, { session }),
    ];
    expect((await during.request('/auth/jwks.json')).json.keys.map(({ alg }) => alg)).toEqual(['ES256', 'RS256']);
    expect([await during.statusOf(old), await after.statusOf(old)]).toEqual([200, 401]);
    const renewed = (await during.refresh(old)).json;
    expect([decodeProtectedHeader(renewed.access_token).alg, await after.statusOf(renewed)]).toEqual(['ES256', 200]);
  });

  it.each(['first', 'last'])(
    "pass a second application's bearerAuthentication, listed %s beside its own tokens",
    async (place) => {
      const issuer = await start([pem, ec.publicKey]);
      const mechanisms = [
        bearerAuthentication({ issuer: baseURL, audience, jwksURI: `${issuer.url}/auth/jwks.json` }),
        tokenAuthentication({ jwt: { privateKey: ec.privateKey, audience } }),
      ];
      if (place === 'last') mechanisms.reverse();
      const second = await startApi('fastify', { baseURL: 'https://orders.example.com', mechanisms });
      const [theirs, own] = [await issuer.logIn('ada'), await second.logIn('bob')];
      expect((await second.me(theirs.access_token)).json).toEqual({
        name: 'ada',
        roles: ['staff'],
        mechanism: 'bearer',
      });
      expect((await second.me(own.access_token)).json).toMatchObject({ name: 'bob', mechanism: 'token' });
      for (const bad of [changed(theirs.access_token, -9), theirs.refresh_token])
        expect((await second.me(bad)).status).toBe(401);
    },
  );

  it.each<[string, unknown, object, RegExp]>([
    ['no baseURL', pem, { baseURL: undefined }, /baseURL is required by the mechanism token/],
    ['a secret', 'hunter2', {}, /jwt\.privateKey must be a private key/],
    ['no key', undefined, {}, /jwt\.privateKey must be a key or a list/],
    ['a public key first', [ec.publicKey, pem], {}, /privateKey\[0\] must be a private key/],
    ['a short RSA key', generateKeyPairSync('rsa', { modulusLength: 1024, ...AS_TEXT }).privateKey, {}, /2048 bits/],
  ])('stop the boot with %s', async (_title, key, security, message) => {
    await expect(start(key, security)).rejects.toThrow(message);
  });
});
