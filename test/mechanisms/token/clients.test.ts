import { beforeAll, describe, expect, it } from '@jest/globals';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { Validator } from '@seriousme/openapi-schema-validator';
import {
  apiKeyAuthentication,
  ApiKeys,
  basicAuthentication,
  inMemoryCredentialStore,
  RolesAllowed,
  SecurityContext,
  tokenAuthentication,
} from 'nestjs-jakarta-security';
import { describeSecurity } from 'nestjs-jakarta-security/swagger';
import * as client from 'openid-client';
import { servers, startGraphQl, U } from '../../platform/graphql/setup.js';
import { adapterFor, connect, libraries } from '../../platform/socket-client.js';
import { describeInChromium } from '../../support/chromium.js';
import { passTime } from '../../support/clock.js';
import { bearer, startApi, type TokenSite } from './setup.js';

describe('openid-client', () => {
  it.each([
    ['a public client', client.None()],
    ['a client with a Basic header', client.ClientSecretBasic('its-secret')],
  ])('logs in, refreshes and revokes as %s', async (_title, authentication) => {
    const api = await startApi('express');
    const server = {
      issuer: api.url,
      token_endpoint: `${api.url}/auth/token`,
      revocation_endpoint: `${api.url}/auth/token/revoke`,
    };
    const config = new client.Configuration(server, 'app', undefined, authentication);
    client.allowInsecureRequests(config);
    const first = await client.genericGrantRequest(config, 'password', {
      username: 'ada',
      password: 'secret',
      scope: 'api',
    });
    const second = await client.refreshTokenGrant(config, first.refresh_token!);
    expect(await api.statusOf(second)).toBe(200);
    await client.tokenRevocation(config, second.refresh_token!);
    expect(await api.statusOf(second)).toBe(401);
    await expect(client.refreshTokenGrant(config, second.refresh_token!)).rejects.toMatchObject({
      error: 'invalid_grant',
    });
  });
});

describe('OpenAPI', () => {
  let api: TokenSite;
  let document: any;
  beforeAll(async () => {
    const main = (app) => {
      document = describeSecurity(app, SwaggerModule.createDocument(app, new DocumentBuilder().build()));
      SwaggerModule.setup('docs', app, document);
    };
    api = await startApi('express', { endpointPrefix: '/api/auth' }, { main });
  });

  it('has a password flow, and the endpoints with their schemas', async () => {
    expect(await new Validator().validate(JSON.parse(JSON.stringify(document)))).toEqual({ valid: true });
    const url = '/api/auth/token';
    const flows = { password: { tokenUrl: url, refreshUrl: url, scopes: {} } };
    expect(document.components.securitySchemes.token).toEqual({ type: 'oauth2', flows });
    expect(document.paths['/me'].get.security).toEqual([{ token: [] }]);
    const { responses } = document.paths[url].post;
    const fieldsOf = (status) => responses[status].content['application/json'].schema.required;
    const { json } = await api.request(url, { form: { grant_type: 'password', username: 'ada', password: 'secret' } });
    expect([fieldsOf(200), fieldsOf('default')]).toEqual([Object.keys(json), ['error']]);
  });

  describeInChromium('Swagger UI', (browser) => {
    it('logs in with its Authorize button', async () => {
      const page = await browser.newPage();
      await page.goto(`${api.url}/docs`);
      await page.locator('.auth-wrapper .authorize').click();
      await page.locator('#oauth_username').fill('bob');
      await page.locator('#oauth_password').fill('secret');
      await page.locator('.auth-container button.authorize').click();
      await page.locator('.auth-container').getByText('Authorized').waitFor();
      await page.locator('.auth-container button.btn-done').click();
      const operation = page.locator('.opblock', { has: page.locator('[data-path="/me"]') });
      await operation.locator('.opblock-summary-control').click();
      await operation.getByRole('button', { name: 'Try it out' }).click();
      await operation.getByRole('button', { name: 'Execute' }).click();
      expect(await operation.locator('.live-responses-table').innerText()).toContain('"name": "bob"');
    }, 60_000);
  });
});

@WebSocketGateway()
class Room {
  constructor(private readonly security: SecurityContext) {}

  @SubscribeMessage('who') @RolesAllowed('staff') who() {
    return { event: 'answer', data: this.security.getCaller()?.name };
  }
}

describe('an access token', () => {
  it.each(libraries)('serves a %s socket until it is revoked', async (library) => {
    const api = await startApi('express', {}, { providers: [Room], main: adapterFor(library) });
    const pair = await api.logIn('ada');
    const socket = await connect(library, api.url, bearer(pair.access_token));
    expect(await socket.ask('who')).toBe('ada');
    await api.revoke(pair.refresh_token);
    expect(await socket.ask('who')).toBe('UNAUTHENTICATED');
  });

  it.each<[string, (api: TokenSite, pair) => unknown]>([
    ['is revoked', (api, pair) => api.revoke(pair.access_token)],
    ['expires', () => passTime(900_000)],
  ])('serves an event stream until it %s', async (_title, end) => {
    const api = await startApi('express');
    const pair = await api.logIn('ada');
    const stream = await fetch(`${api.url}/stream`, { headers: bearer(pair.access_token) });
    const text = stream.text();
    await end(api, pair);
    expect(await text).toContain('data: 0');
  });

  it.each([servers[0], servers[2]])('serves queries and subscriptions of $name', async (server) => {
    const app = await startGraphQl(server, { mechanisms: [tokenAuthentication(), basicAuthentication()] });
    const { json } = await app.request('/auth/token', {
      form: { grant_type: 'password', username: 'admin', password: 'pw' },
    });
    const headers = bearer(json.access_token);
    const answers = async () => [await app.ask('{ me }', headers), await app.open('{ me }', {}, headers)()];
    expect(await answers()).toEqual([{ me: 'admin' }, { me: 'admin' }]);
    await app.request('/auth/token/revoke', { form: { token: json.access_token } });
    expect(await answers()).toEqual([{ me: U }, { me: U }]);
  });

  it.each(['first', 'last'])('works beside API keys, listed %s, which buy no tokens', async (place) => {
    const mechanisms = [tokenAuthentication(), apiKeyAuthentication()];
    if (place === 'last') mechanisms.reverse();
    const api = await startApi('express', { mechanisms, credentialStore: inMemoryCredentialStore() });
    const { key } = await api.nest.get(ApiKeys).create({ name: 'ada' }, { label: 'ci' });
    const { access_token } = await api.logIn('ada');
    const outcome = async (token) => [
      (await api.me(token)).json.mechanism,
      (await api.request('/confirm', { body: { name: 'ada', password: 'secret' }, headers: bearer(token) })).status,
    ];
    expect([await outcome(key), await outcome(access_token)]).toEqual([
      ['apiKey', 403],
      ['token', 200],
    ]);
  });
});
