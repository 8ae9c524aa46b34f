import { createHash, X509Certificate } from 'node:crypto';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from '@jest/globals';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { issueCertificates } from '../../support/certificates.js';
import { type Json, logIn } from '../../support/fake-provider.js';
import { startSite } from './site.js';

const folder = await mkdtemp(join(tmpdir(), 'client-key-'));
afterAll(() => rm(folder, { recursive: true }));
const { ca, certificateFile, keyFile } = await issueCertificates(folder);
const [certificate, privateKey] = [await readFile(certificateFile, 'utf8'), await readFile(keyFile, 'utf8')];
const { raw, publicKey } = new X509Certificate(certificate);
const digest = (algorithm: string) => createHash(algorithm).update(raw).digest('base64url');
const withKey = { privateKey, clientSecret: undefined };

describe.each(platforms)("a client's options on %s", (platform) => {
  it.each<[string, Json | undefined, string, Json]>([
    ['the default', undefined, '', {}],
    ['Okta', { audience: 'tokenEndpoint' }, '/token', {}],
    ['Entra ID', { audience: 'tokenEndpoint', certificate }, '/token', { 'x5t#S256': digest('sha256') }],
    ['x5t', { certificate, thumbprintHeader: 'x5t' }, '', { x5t: digest('sha1') }],
  ])('make the assertion of %s', async (_title, clientAssertion, audiencePath, thumbprint) => {
    const { provider, browser } = await startSite(platform, { ...withKey, clientAssertion });
    provider.clientKey = publicKey;
    expect((await logIn(browser, '/secured')).status).toBe(200);
    const assertion = provider.received('token')[0]!.params.client_assertion!;
    expect(decodeJwt(assertion).aud).toBe(provider.issuer + audiencePath);
    expect({ ...decodeProtectedHeader(assertion) }).toEqual({ alg: 'ES256', ...thumbprint });
  });

  it.each<[string, Json]>([
    ['clientAssertion needs a privateKey', { clientAssertion: { audience: 'issuer' } }],
    ['certificate is required', { ...withKey, clientAssertion: { thumbprintHeader: 'x5t' } }],
    ['certificate must be an X.509', { ...withKey, clientAssertion: { certificate: privateKey } }],
    ['is not the certificate of privateKey', { ...withKey, clientAssertion: { certificate: ca } }],
  ])('stop the boot: %s', async (message, options) => {
    await expect(startSite(platform, options)).rejects.toThrow(message);
  });

  const goodbye = { notifyProvider: true, redirectURI: '/public' };
  it.each<[string, Json, Json]>([
    ['privateKey', { privateKey, tokenEndpointAuthMethod: 'client_secret_post' }, withKey],
    ['privateKeyId', { privateKeyId: 'k' }, { ...withKey, privateKeyId: 'k' }],
    ['clientSecret', { privateKey }, { privateKey, providerMetadata: { idTokenSigningAlgorithmsSupported: 'HS256' } }],
    [
      'logout.requireTypedToken',
      { logout: { requireTypedToken: true } },
      { logout: { requireTypedToken: true, backChannelPath: '/back' } },
    ],
    [
      'logout.redirectParameter',
      { logout: { redirectParameter: 'to' } },
      { logout: { ...goodbye, redirectParameter: 'to' } },
    ],
  ])('warn at boot where %s has no effect', async (option, wrong, right) => {
    const warnings = async (options: Json) =>
      (await startSite(platform, options)).app.logs.filter((line) => line.includes('has no effect'));
    expect(await warnings(wrong)).toEqual([expect.stringContaining(`mechanisms[0].${option} has no effect`)]);
    expect(await warnings(right)).toEqual([]);
  });

  it.each<[string, Json, Json]>([
    ['offline_access', { tokenAutoRefresh: true }, { tokens: { refresh_token: undefined } }],
    ['endSessionEndpoint', { logout: goodbye }, { discovery: { end_session_endpoint: undefined } }],
  ])('warn once, naming %s, where the provider leaves one without effect', async (fix, options, lacking) => {
    async function warnings(script: Json) {
      const { app } = await startSite(platform, options, { script });
      for (const browser of [new Browser(app), new Browser(app)]) {
        await logIn(browser, '/secured');
        await browser.post('/logout');
      }
      return app.logs.filter((line) => line.includes(fix)).length;
    }
    expect([await warnings(lacking), await warnings({})]).toEqual([1, 0]);
  });
});
