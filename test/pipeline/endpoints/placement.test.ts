import { beforeAll, describe, expect, it } from '@jest/globals';
import { All, Controller, Get, Post } from '@nestjs/common';
import { basicAuthentication, formAuthentication, RouteProtections } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { basic, platforms, type TestApplication } from '../../support/application.js';
import { endpoints, feature, PasswordMechanism, REZA, startSite } from './setup.js';

const AS_REZA = { headers: basic('reza', 'secret1') };
const mechanisms = [PasswordMechanism, basicAuthentication()];

function controllerWith(route: MethodDecorator) {
  @Controller()
  class Rival {
    @route
    serve() {
      return 'rival';
    }
  }
  return { controllers: [Rival] };
}

describe.each(platforms)('the place of an endpoint on %s', (platform) => {
  it.each([
    [{}, ['/auth/links'], '/auth/login'],
    [{ endpointPrefix: '/id/v1' }, ['/id/v1/links'], '/id/v1/login'],
    [{ baseURL: 'https://x.example/shop/' }, ['/auth/links', '/shop/auth/links'], 'https://x.example/shop/auth/login'],
    [
      { baseURL: 'https://x.example/shop', endpointPrefix: '/shop/auth' },
      ['/auth/links', '/shop/auth/links'],
      'https://x.example/shop/auth/login',
    ],
    [{ baseURL: 'https://x.example/auth' }, ['/auth/links', '/auth/auth/links'], 'https://x.example/auth/auth/login'],
  ])('follows %j, and neither the global prefix nor another spelling', async (options, served, link) => {
    const app = await startSite(platform, options, { main: (nest) => nest.setGlobalPrefix('api') });
    const misspelt = [
      '/api/auth/links',
      '/auth/links/',
      '/AUTH/links',
      '/auth/%6cinks',
      '/auth//links',
      '/auth/links;a',
    ];
    const links = {};
    for (const path of ['/auth/links', ...served, ...misspelt]) {
      const { json } = await app.request(path);
      if (Array.isArray(json)) links[path] = json[0];
    }
    expect(links).toEqual(Object.fromEntries(served.map((path) => [path, link])));
  });

  it.each([
    ['the same route', Post('auth/login'), {}],
    ['a route for every method', All('auth/login'), {}],
    ["a route under baseURL's path", Post('shop/auth/login'), { baseURL: 'https://x.example/shop' }],
  ])('stops the boot beside %s', async (_title, route, options) => {
    await expect(startSite(platform, options, controllerWith(route))).rejects.toThrow(
      'POST /auth/login is served by both feature tools and Rival.serve',
    );
  });

  it.each([
    ['another method', Get('auth/login'), '/auth/login', {}],
    ['a parameter', Post('auth/:provider'), '/auth/github', { body: {} }],
    ['a catch-all', All('*'), '/auth/other', { body: {} }],
  ])('stands beside a route with %s', async (_title, route, path, options) => {
    const app = await startSite(platform, {}, controllerWith(route));
    expect((await app.request(path, options)).text).toBe('rival');
    expect((await app.request('/auth/login', { body: REZA })).json.caller.name).toBe('reza');
  });

  it('runs behind middleware at its path, which a bad body does not get past to the handler', async () => {
    const main = (nest) => nest.use('/auth/nothing', (_request, response) => response.writeHead(418).end());
    const app = await startSite(platform, {}, { main });
    expect((await app.request('/auth/nothing', { body: {} })).status).toBe(418);
    expect((await app.request('/auth/nothing', { body: [] })).status).toBe(400);
  });

  it("takes a post from another site past Nest's CSRF protection only if it says so", async () => {
    const app = await startSite(platform, { csrf: false }, { main: (nest) => nest.enableCsrfProtection() });
    const post = { form: { a: '1' }, headers: { 'sec-fetch-site': 'cross-site' } };
    expect((await app.request('/auth/open', post)).json.a).toBe('1');
    expect((await app.request('/auth/echo', post)).status).toBe(403);
  });

  describe('under rules for the whole site', () => {
    let app: TestApplication;
    beforeAll(async () => {
      app = await startSite(platform, {
        mechanisms,
        baseURL: 'https://x.example/shop',
        protectAllRoutes: true,
        constraints: [
          { urlPatterns: ['/*', '/auth/echo'], rolesAllowed: ['admin'] },
          { urlPatterns: ['/shop/auth/ignored'], rolesAllowed: ['foo'] },
          { urlPatterns: ['/auth/open'], rolesAllowed: [] },
        ],
      });
    });

    it.each([
      ['/auth/login', { body: REZA }, 200, undefined],
      ['/auth/optional', {}, 200, undefined],
      ['/auth/optional/', {}, 401, undefined],
      ['/auth/me', AS_REZA, 403, 'NOT_ALLOWED'],
      ['/auth/echo', { body: {} }, 401, 'LOGIN_REQUIRED'],
      ['/shop/auth/echo', { body: {}, ...AS_REZA }, 403, 'NOT_ALLOWED'],
      ['/auth/ignored', {}, 401, 'LOGIN_REQUIRED'],
      ['/auth/ignored', { method: 'HEAD' }, 401, undefined],
      ['/auth/ignored', AS_REZA, 200, undefined],
      ['/auth/open', { body: {} }, 403, 'NOT_ALLOWED'],
    ])('answers %s %j with %i', async (path, options, status, code) => {
      const reply = await app.request(path, options);
      expect([reply.status, reply.json?.code]).toEqual([status, code]);
    });

    it('says the same in the route table', () => {
      const rows = app.nest
        .get(RouteProtections)
        .list()
        .filter(({ handler }) => handler === 'feature tools');
      expect(rows).toHaveLength(endpoints.length);
      const byPath = Object.fromEntries(rows.map((row) => [row.path, row]));
      expect(byPath).toMatchObject({
        '/auth/login': { method: 'POST', access: 'public', mechanisms: [], decidedBy: ['the endpoint'] },
        '/auth/optional': { method: 'GET', access: 'public', mechanisms: ['password', 'basic'] },
        '/auth/me': { access: 'restricted', roles: [['admin']] },
        '/auth/ignored': { access: 'restricted', roles: [['foo']] },
        '/auth/open': { access: 'denied' },
      });
    });
  });
});

describe('the boot', () => {
  const withEndpoint = (fields: object) => ({
    features: [{ name: 'one', endpoints: [{ ...endpoints[0]!, ...fields }] }],
  });

  it.each([
    [
      { features: [feature, { ...feature, name: 'twin' }] },
      'POST /auth/login is served by both feature twin and feature tools',
    ],
    [{ features: [feature, feature] }, 'features[1] has the name "tools"'],
    [
      {
        features: [feature],
        mechanisms: [
          openIdAuthentication({
            providerURI: 'http://127.0.0.1:1',
            clientId: 'a',
            clientSecret: 'b',
            redirectURI: '/auth/open',
          }),
        ],
      },
      'both feature tools and mechanism openid',
    ],
    [{ endpointPrefix: '/auth/' }, 'endpointPrefix must be a path'],
    [withEndpoint({ path: '/:id' }), 'features[0].endpoints[0].path must be a path'],
    [withEndpoint({ method: 'PUT' }), 'features[0].endpoints[0].method'],
    [withEndpoint({ caller: 'require' }), 'features[0].endpoints[0].caller'],
    [withEndpoint({ roles: ['admin'] }), 'features[0].endpoints[0].roles'],
  ])('refuses set-up %#', async (options, message) => {
    await expect(startSite(platforms[0]!, options)).rejects.toThrow(message);
  });

  it('counts endpoints as known paths in its warnings', async () => {
    const app = await startSite(
      platforms[0]!,
      {
        mechanisms: [formAuthentication({ loginToContinue: { loginPage: '/auth/optional' } })],
        constraints: [{ urlPatterns: ['/auth/echo', '/auth/typo'], rolesAllowed: ['foo'] }],
      },
      { controllers: [] },
    );
    expect(app.logs.filter((line) => /no known/.test(line))).toEqual([expect.stringContaining('/auth/typo')]);
  });
});
