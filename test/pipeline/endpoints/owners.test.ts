import { beforeAll, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Validator } from '@seriousme/openapi-schema-validator';
import { HttpAuthenticationMechanismWrapper, RouteProtections, SecurityContext } from 'nestjs-jakarta-security';
import { defineMechanism, type Endpoint, type Feature, TRAITS } from 'nestjs-jakarta-security/extend';
import { describeSecurity } from 'nestjs-jakarta-security/swagger';
import { platforms, type TestApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { logIn, PasswordMechanism, REZA, SCRIPT, startSite } from './setup.js';

const BODY = { type: 'object', properties: { username: { type: 'string' } } };
const RESULT = { type: 'object', properties: { caller: { type: 'object' } } };

function loginAt(path: string): Endpoint[] {
  const openApi = { summary: 'Logs in', request: BODY, response: RESULT };
  return [{ method: 'POST', path, caller: 'ignored', openApi, handle: (call) => logIn(call) }];
}

class Own extends PasswordMechanism {
  readonly [TRAITS] = { endpoints: loginAt('/own') };
}

function defined(name: string, described?: Endpoint[]) {
  const endpoints = loginAt(`/${name}`);
  const validateRequest = (request, response, context) =>
    new PasswordMechanism().validateRequest(request, response, context);
  return defineMechanism(
    {},
    () => ({ name, validateRequest, [TRAITS]: { endpoints } }),
    () => ({ name, endpoints: described ?? endpoints }),
  );
}

class Wrapper extends HttpAuthenticationMechanismWrapper {
  override get name() {
    return 'wrapper';
  }
}

class Greeter {
  readonly greeting = 'hello';
}

@Injectable()
class Injected implements Feature {
  readonly name = 'injected';
  readonly endpoints: Endpoint[] = [
    {
      method: 'GET',
      path: '/who',
      caller: 'required',
      handle: () => [this.greeter?.greeting, this.security.getCaller()?.name],
    },
  ];

  private greeter?: Greeter;

  constructor(private readonly security: SecurityContext) {}

  async start(host, path) {
    this.greeter = await host.resolve(Greeter, path);
  }
}

describe.each(platforms)('the owners of endpoints on %s', (platform) => {
  let app: TestApplication;
  let early;
  const documentOf = (nest) =>
    describeSecurity(nest, SwaggerModule.createDocument(nest, new DocumentBuilder().build()));
  beforeAll(async () => {
    app = await startSite(
      platform,
      {
        mechanisms: [Own, defined('defined'), new Wrapper(defined('inner'))],
        features: [Injected],
        constraints: [{ urlPatterns: ['/*'], rolesAllowed: ['foo'] }],
        describeCaller: ({ mechanism }) => mechanism,
      },
      { controllers: [], main: (nest) => (early = documentOf(nest.setGlobalPrefix('api'))) },
    );
  });

  it.each([
    ['/auth/own', 'password'],
    ['/auth/defined', 'defined'],
    ['/auth/inner', 'wrapper'],
  ])('has the mechanism that owns %s check the credential', async (path, name) => {
    expect((await app.request(path, { body: REZA })).json).toEqual({ caller: name });
    expect(app.nest.get(RouteProtections).list()).toContainEqual(
      expect.objectContaining({ path, handler: `mechanism ${name}` }),
    );
  });

  it("starts a class, and runs its handler in the request's scope", async () => {
    const browser = new Browser(app);
    await browser.send('/auth/own', { body: REZA, headers: SCRIPT });
    expect((await browser.send('/auth/who')).json).toEqual(['hello', 'reza']);
  });

  it('describes each in OpenAPI, before the boot and after it', async () => {
    expect(await new Validator().validate(structuredClone(early))).toEqual({ valid: true });
    expect(documentOf(app.nest)).toEqual(early);
    expect(Object.keys(early.paths)).toEqual(['/auth/own', '/auth/defined', '/auth/inner', '/auth/who']);
    expect(early.paths['/auth/inner'].post).toMatchObject({
      summary: 'Logs in',
      tags: ['wrapper'],
      security: [],
      requestBody: { content: { 'application/json': { schema: BODY } } },
      responses: { 200: { content: { 'application/json': { schema: RESULT } } } },
    });
    expect(early.paths['/auth/who'].get).toMatchObject({
      security: [{ password: [] }, { defined: [] }, { wrapper: [] }],
      responses: { 403: { description: 'The caller needs the role foo.' } },
    });
  });

  it.each<[string, Endpoint[]]>([
    ['none', []],
    ['POST /other', loginAt('/other')],
    ['POST /own (caller: required)', [{ ...loginAt('/own')[0]!, caller: 'required' }]],
  ])('stops the boot for a mechanism that serves an endpoint and describes %s', async (text, described) => {
    await expect(startSite(platform, { mechanisms: [defined('own', described)] })).rejects.toThrow(
      `mechanisms[0] serves POST /own (caller: ignored), but describes ${text}`,
    );
  });

  it('meets middleware from configure() only on Fastify', async () => {
    const configure = (consumer) =>
      consumer.apply((_request, response) => response.writeHead(418).end()).forRoutes('*');
    const own = await startSite(platform, {}, { configure });
    expect((await own.request('/members')).status).toBe(418);
    expect((await own.request('/auth/optional')).status).toBe(platform === 'express' ? 200 : 418);
  });
});
