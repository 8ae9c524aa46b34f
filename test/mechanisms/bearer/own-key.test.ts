import { beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import { createHmac, createSecretKey, generateKeyPairSync } from 'node:crypto';
import { CurrentCaller, RolesAllowed } from 'nestjs-jakarta-security';
import { bearerAuthentication, type BearerKeyOptions } from 'nestjs-jakarta-security/openid';
import { startApplication } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { newKeyPair } from '../../support/key-pair.js';

@Controller()
class Routes {
  @Get('me') @RolesAllowed('**') me(@CurrentCaller() caller) {
    return caller;
  }
}

async function start(...all: BearerKeyOptions[]) {
  const mechanisms = all.map((options) => bearerAuthentication(options));
  const app = await startApplication('express', { controllers: [Routes], security: { mechanisms } });
  return { ...app, send: (token) => app.request('/me', { headers: { authorization: `Bearer ${token}` } }) };
}

const secret = 'a secret of at least thirty-two bytes';
const [rsa, ec] = [newKeyPair(), newKeyPair('ec')];
const pem = rsa.publicKey.export({ type: 'spki', format: 'pem' }) as string;
const der = rsa.publicKey.export({ type: 'spki', format: 'der' });
const signed = (payload: object = {}, options: object = {}) =>
  new JwtService({ secret }).sign({ sub: 7, ...payload }, { expiresIn: 30, ...options });
const signedBy = ({ privateKey }, algorithm) =>
  new JwtService({ privateKey: privateKey.export({ type: 'pkcs8', format: 'pem' }) }).sign(
    { sub: 7 },
    { expiresIn: 30, algorithm },
  );
const encoded = (...parts: object[]) =>
  parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
const lasting = { sub: 7, exp: 4_102_444_800 };

describe('bearerAuthentication with a key', () => {
  let app: Awaited<ReturnType<typeof start>>;
  const ours = { issuer: 'shop', audience: 'api' };
  beforeAll(async () => {
    const claimsDefinition = { callerNameClaim: 'username', callerGroupsClaim: 'roles' };
    app = await start({ key: secret, ...ours, source: 'accounts', claimsDefinition });
  });

  it('takes the caller from a token of @nestjs/jwt, until it expires', async () => {
    const token = signed({ sub: 0, username: 'ada', roles: ['admin'], scope: 'a b' }, ours);
    const caller = { name: 'ada', uniqueId: '0', source: 'accounts', roles: ['admin'], scopes: ['a', 'b'] };
    for (const reply of [await app.send(token), await app.send(token)]) expect(reply.json).toMatchObject(caller);
    passTime(30_000);
    expect((await app.send(token)).status).toBe(401);
    expect(app.logs.join()).not.toMatch(/no audience|32 bytes/);
  });

  it("does not take a name for somebody's id", async () => {
    const { json } = await app.send(signed({ sub: undefined, username: '7' }, ours));
    expect(json).toMatchObject({ name: '7', uniqueId: 'accounts#7' });
  });

  it.each([
    ['has no expiry', new JwtService({ secret }).sign({ sub: 7 }, ours), 'Sign it with expiresIn'],
    ['has expired', signed({}, { ...ours, expiresIn: -1 }), 'has expired'],
    ['is not valid yet', signed({}, { ...ours, notBefore: 3600, expiresIn: 7200 }), '"nbf"'],
    ['has another issuer', signed({}, { ...ours, issuer: 'blog' }), '"iss"'],
    ['has no issuer', signed({}, { audience: 'api' }), '"iss"'],
    ['has another audience', signed({}, { ...ours, audience: 'refresh' }), 'audience'],
    ['has another secret', signed({}, { ...ours, secret: 'another' }), 'that the option key has signed'],
    ['has another algorithm', signed({}, { ...ours, algorithm: 'HS512' }), 'option algorithms'],
    ['is unsigned', `${encoded({ alg: 'none' }, { ...lasting, iss: 'shop', aud: 'api' })}.`, 'option algorithms'],
    ['is marked as a refresh token', signed({ typ: 'refresh' }, ours), 'no bearer access token'],
    ['names nobody', signed({ sub: undefined }, ours), 'names no subject'],
    ['is cut', signed({}, ours).slice(0, -3), 'that the option key has signed'],
    ['is no JWT', 'a.b.c', 'that the option key has signed'],
    ['is empty', '', 'it is empty'],
  ])('refuses a token that %s, and logs why', async (_, token, reason) => {
    const { status, headers } = await app.send(token);
    expect([status, headers['www-authenticate']]).toEqual([401, 'Bearer error="invalid_token"']);
    expect(app.logs.at(-1)).toContain(reason);
  });

  it('checks neither issuer nor audience unless they are given, and warns at boot', async () => {
    const plain = await start({ key: 'short', name: 'jwt' });
    const { json } = await plain.send(signed({}, { secret: 'short', issuer: 'any', audience: 'refresh' }));
    expect(json).toMatchObject({ name: '7', uniqueId: '7', source: 'jwt', mechanism: 'jwt' });
    expect(plain.logs.join()).toContain('any token signed with that key logs in, a refresh token too');
    expect(plain.logs.join()).toContain('less than 32 bytes');
  });

  it.each<[string, BearerKeyOptions, string]>([
    [
      'a Buffer',
      { key: Buffer.from(secret), algorithms: ['HS384'] },
      signed({}, { algorithm: 'HS384', expiresIn: 900 }),
    ],
    ['a secret KeyObject', { key: createSecretKey(Buffer.from(secret)) }, signed({}, { expiresIn: 900 })],
    ['PEM with CRLF', { key: pem.replaceAll('\n', '\r\n'), algorithms: ['PS256'] }, 'PS256'],
    ['PEM with a literal \\n', { key: pem.replaceAll('\n', '\\n') }, 'RS256'],
    ['a public KeyObject', { key: ec.publicKey }, 'ES256'],
  ])('takes %s', async (_, options, token) => {
    const sent = token.includes('.') ? token : signedBy(token === 'ES256' ? ec : rsa, token);
    expect((await (await start(options)).send(sent)).json.name).toBe('7');
  });

  it('never takes its public key for a secret, nor a key from the token', async () => {
    const { send } = await start({ key: pem });
    const text = encoded({ alg: 'HS256' }, lasting);
    for (const key of [pem, pem.trim(), der])
      expect((await send(`${text}.${createHmac('sha256', key).update(text).digest('base64url')}`)).status).toBe(401);
    const other = newKeyPair();
    const header = { alg: 'RS256', jwk: other.publicKey.export({ format: 'jwk' }) };
    const privateKey = other.privateKey.export({ type: 'pkcs8', format: 'pem' });
    expect((await send(new JwtService({ privateKey }).sign(lasting, { algorithm: 'RS256', header }))).status).toBe(401);
    expect((await send(signedBy(rsa, 'RS256'))).status).toBe(200);
  });

  it('leaves a token of another key to the next mechanism', async () => {
    const { send } = await start({ key: `new ${secret}` }, { key: secret, name: 'old', source: 'bearer' });
    expect((await send(signed())).json).toMatchObject({ mechanism: 'old', source: 'bearer' });
  });

  const weak = generateKeyPairSync('rsa', {
    modulusLength: 1024,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  it.each<[object, string]>([
    [{ key: undefined }, 'key must be an HMAC secret or a public key'],
    [{ key: '' }, 'key must be an HMAC secret or a public key'],
    [{ key: pem, algorithms: ['RS256', 'HS256'] }, 'algorithms must be among RS256'],
    [{ key: secret, algorithms: ['RS256'] }, 'the key is a secret'],
    [{ key: secret, algorithms: ['none'] }, 'algorithms must be among HS256'],
    [{ key: pem.slice(0, 100) }, 'must be a public key'],
    [{ key: weak.publicKey }, 'at least 2048 bits'],
    [{ key: der }, 'another form than PEM'],
    [{ key: der.toString('base64') }, 'another form than PEM'],
    [{ key: btoa(pem) }, 'another form than PEM'],
    [{ key: JSON.stringify(rsa.publicKey.export({ format: 'jwk' })) }, 'another form than PEM'],
    [{ key: secret, jwksURI: 'https://login.example/keys' }, 'jwksURI is not an option'],
    [{ key: secret, audienceClaim: 'azp' }, 'audienceClaim needs audience'],
  ])('stops the boot with wrong options: %#', async (options, message) => {
    await expect(start(options as BearerKeyOptions)).rejects.toThrow(message);
  });
});
