// What the configurations talk to. Each function gives settings for the servers, and registers its own clean-up.
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { ACCOUNT, AUDIENCE, TOKEN_RING } from './cases.js';

export async function startIssuer(defer) {
  const { exportJWK, exportSPKI, generateKeyPair, SignJWT } = await import('jose');
  const { publicKey, privateKey } = await generateKeyPair('RS256');
  const header = { alg: 'RS256', kid: 'bench' };
  const jwks = JSON.stringify({ keys: [{ ...(await exportJWK(publicKey)), ...header, use: 'sig' }] });
  const server = createServer((_, response) => response.setHeader('content-type', 'application/json').end(jwks));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => server.close());
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const sign = () =>
    new SignJWT({ iss: issuer, aud: AUDIENCE, sub: ACCOUNT.name, groups: [ACCOUNT.role], jti: randomUUID() })
      .setProtectedHeader({ ...header, typ: 'at+jwt' })
      .setIssuedAt()
      .setExpirationTime('12h')
      .sign(privateKey);
  const tokens = await Promise.all(Array.from({ length: TOKEN_RING.tokens }, sign));
  return { issuer, publicKey: await exportSPKI(publicKey), tokens };
}

export async function reserveRedis(defer) {
  const { Redis } = await import('ioredis');
  const url = process.env.TEST_REDIS_URL || 'redis://127.0.0.1:6379';
  const keyPrefix = `security-bench-${randomBytes(6).toString('hex')}:`;
  const client = new Redis(url, { retryStrategy: () => null }).on('error', () => {});
  await client.ping().catch(() => {
    throw new Error('Redis is not available. Set TEST_REDIS_URL, or leave "redis" out of --cases.');
  });
  defer(async () => {
    for await (const keys of client.scanStream({ match: `${keyPrefix}*`, count: 1000 })) {
      if (keys.length > 0) await client.del(keys);
    }
    client.disconnect();
  });
  return { redis: { url, keyPrefix } };
}

/** The tests' slapd is written in TypeScript, which Node 20 cannot import. */
async function importSlapd() {
  const { default: ts } = await import('typescript');
  const folder = new URL('../../.cache/bench/', import.meta.url);
  await mkdir(folder, { recursive: true });
  for (const name of ['slapd-server', 'certificates', 'daemon']) {
    const source = await readFile(new URL(`../../test/support/${name}.ts`, import.meta.url), 'utf8');
    await writeFile(new URL(`${name}.js`, folder), ts.transpile(source, { target: 'es2023', module: 'esnext' }));
  }
  return import(new URL('slapd-server.js', folder).href);
}

export async function startDirectory(defer) {
  const { Slapd, slapdProgram } = await importSlapd();
  if (!slapdProgram) throw new Error('slapd is not installed. Install it, or leave "ldap" out of --cases.');
  const slapd = new Slapd();
  defer(() => slapd.stop());
  const { url, service, people, groups } = await slapd.start();
  const person = await slapd.addPerson(ACCOUNT.name, ACCOUNT.password);
  for (const group of [ACCOUNT.role, 'staff', 'readers']) await slapd.addGroup(group, [person]);
  return { ldap: { url, service, people, groups } };
}
