import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { bearerAuthentication } from 'nestjs-jakarta-security/openid';
import type Provider from 'oidc-provider';
import { platforms } from '../../support/application.js';
import { epoch, FakeProvider } from '../../support/fake-provider.js';
import { newProvider } from '../../support/new-provider.js';
import { accessToken, INVALID, mechanismFor, OK, startApi, startWith } from './setup.js';

describe.each(platforms)('introspection on %s', (platform) => {
  async function start(extra = {}) {
    const provider = await FakeProvider.start();
    const introspection = { clientId: provider.clientId, clientSecret: provider.clientSecret, ...extra };
    provider.grants.access.set('opaque', { claims: provider.claims({ aud: 'api', scope: 'read' }) });
    const api = await startWith(platform, {
      mechanisms: [mechanismFor(provider, { introspection })],
      constraints: [{ urlPatterns: ['/read'], rolesAllowed: ['foo'] }],
    });
    return { provider, api };
  }

  test('an opaque token is asked about once a request, and a JWT is not', async () => {
    const { provider, api } = await start();
    expect(await api.ask('opaque', '/read')).toEqual(OK);
    expect(await api.ask(accessToken(provider))).toEqual(OK);
    expect(provider.received('introspect')).toHaveLength(1);
    expect((await api.call('opaque')).json).toMatchObject({ name: 'reza', scopes: ['read'], source: provider.issuer });
  });

  test('each bad answer admits nobody', async () => {
    const { provider, api } = await start();
    for (const introspect of [
      { active: false },
      { exp: epoch() - 600 },
      { exp: 'never' },
      { nbf: epoch() + 600 },
      { iss: 'https://other.invalid' },
      { aud: 'other' },
      { aud: undefined },
      { token_type: 'refresh_token' },
      { token_use: 'refresh_token' },
      { typ: 'Refresh' },
    ]) {
      provider.script = { introspect };
      expect([introspect, await api.ask('opaque')]).toEqual([introspect, INVALID]);
    }
    provider.script = { introspect: { iss: undefined, exp: undefined } };
    expect(await api.ask('opaque')).toEqual(OK);
  });

  test("with always, a JWT is asked about too, unless it is another issuer's", async () => {
    const { provider, api } = await start({ always: true });
    const token = await accessToken(provider);
    expect(await api.ask(token)).toEqual(INVALID);
    provider.grants.access.set(token, { claims: provider.claims({ aud: 'api' }) });
    expect(await api.ask(token)).toEqual(OK);
    expect(await api.ask(accessToken(provider, { iss: 'https://other.invalid' }))).toEqual(INVALID);
    expect(provider.received('introspect')).toHaveLength(2);
  });

  test('an endpoint that fails, or refuses the client, is an outage', async () => {
    const { provider, api } = await start();
    for (const script of [
      { faults: { introspect: 'down' } },
      { faults: { introspect: 'oversized' } },
      { introspect: { active: 'true' } },
    ] as const) {
      provider.script = script;
      expect((await api.call('opaque')).status).toBe(503);
    }
    provider.script = {};
    const secret = provider.clientSecret;
    provider.clientSecret = 'changed';
    expect((await api.call('opaque')).status).toBe(503);
    expect(api.logs.join()).toContain('status 401');
    expect(api.logs.join()).not.toContain(secret);
  });

  test('the endpoint and the way to send the secret can be given', async () => {
    const provider = await FakeProvider.start();
    const { clientId, clientSecret, url } = provider;
    const endpoint = `${url}/own/introspect`;
    const introspection = { clientId, clientSecret, endpoint, clientAuthMethod: 'client_secret_post' };
    const api = await startApi(platform, provider, { jwksURI: `${url}/jwks`, introspection });
    provider.grants.access.set('opaque', { claims: provider.claims({ aud: 'api' }) });
    expect(await api.ask('opaque')).toEqual(OK);
    expect(provider.requests).toMatchObject([{ url: '/own/introspect', params: { client_secret: clientSecret } }]);
  });

  describe('against oidc-provider', () => {
    const server = createServer();
    const introspection = { clientId: 'app', clientSecret: 'a secret: with+signs%' };
    let provider: Provider;
    let common;

    beforeAll(async () => {
      await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
      provider = newProvider(`http://127.0.0.1:${(server.address() as AddressInfo).port}`, {
        clients: [
          { client_id: 'app', client_secret: introspection.clientSecret, redirect_uris: ['https://app.invalid/'] },
        ],
        features: { introspection: { enabled: true, allowedPolicy: () => true }, devInteractions: { enabled: false } },
        ttl: { AccessToken: 600, RefreshToken: 600, Grant: 600 },
      });
      const handle = provider.callback();
      server.on('request', (request, response) => void handle(request, response));
      const grantId = await new provider.Grant({ accountId: 'reza', clientId: 'app' }).save();
      const client = await provider.Client.find('app');
      common = { accountId: 'reza', client, grantId, gty: 'authorization_code', scope: 'read' };
    });
    afterAll(() => new Promise((resolve) => server.close(resolve).closeAllConnections()));

    const startFor = (options) =>
      startWith(platform, {
        mechanisms: [bearerAuthentication({ issuer: provider.issuer, introspection, ...options })],
      });

    test('an access token passes until it is revoked', async () => {
      const api = await startFor({ audience: 'api' });
      const issued = new provider.AccessToken({ ...common, aud: 'api' });
      const token = await issued.save();
      expect((await api.call(token)).json).toMatchObject({ name: 'reza', scopes: ['read'], source: provider.issuer });
      expect(await api.ask(new provider.AccessToken({ ...common, aud: 'other' }).save())).toEqual(INVALID);
      await issued.destroy();
      expect(await api.ask(token)).toEqual(INVALID);
    });

    test('an active refresh token does not pass where its access token does', async () => {
      const api = await startFor({ audience: 'app', audienceClaim: 'client_id' });
      expect(await api.ask(new provider.AccessToken(common).save())).toEqual(OK);
      expect(await api.ask(new provider.RefreshToken(common).save())).toEqual(INVALID);
      expect(api.logs.join()).toContain('refresh token');
    });
  });
});
