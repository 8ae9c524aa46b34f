import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { All, Controller, Delete, Get, Post, Put, UseGuards, Version, VersioningType } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Validator } from '@seriousme/openapi-schema-validator';
import {
  basicAuthentication,
  DenyAll,
  formAuthentication,
  inMemoryIdentityStore,
  PermitAll,
  RolesAllowed,
  ScopesAllowed,
  SecurityGuard,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import { describeSecurity } from 'nestjs-jakarta-security/swagger';
import { accessToken, mechanismFor } from '../../mechanisms/bearer/setup.js';
import { basic, platforms, startApplication } from '../../support/application.js';
import { FakeProvider } from '../../support/fake-provider.js';

@Controller()
class Pages {
  @Get() home() {}
  @Get('open') @PermitAll() open() {}
  @Get('login') login() {}
  @Get('failed') failed() {}
  @Post('failed') postFailed() {}
  @Get('nobody') @DenyAll() nobody() {}
  @Get('staff/:id') staff() {}
  @Delete('staff/:id') uncovered() {}
  @Get('files/:name') @PermitAll() file() {}
}

@Controller('orders')
@UseGuards(SecurityGuard)
class Orders {
  @Get() list() {}
  @Get() @Version('2') @RolesAllowed('admin') listAnew() {}
  @Get('count') @PermitAll() count() {}
  @Get('scoped') @ScopesAllowed('read', 'all') scoped() {}
  @Get('narrow') @UseMechanisms('token') narrow() {}
  @All('any') @RolesAllowed('admin') any() {}
  @Get(':id') one() {}
  @Put(':id') @UseMechanisms('basic') put() {}
  @Delete(':id') @RolesAllowed('admin') remove() {}
}

let provider: FakeProvider;
beforeAll(async () => {
  provider = await FakeProvider.start();
});
afterAll(() => provider.close());

const operationsOf = (document) =>
  Object.entries<object>(document.paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => ({ path, method: method.toUpperCase(), operation })),
  );

describe.each(
  platforms.flatMap((platform) => [[platform, false, '3.0.0'] as const, [platform, true, '3.1.0'] as const]),
)('on %s, with protectAllRoutes %s, as OpenAPI %s', (platform, protectAllRoutes, version) => {
  let app;
  let document;
  const documentOf = (nest, options?) =>
    describeSecurity(
      nest,
      SwaggerModule.createDocument(nest, new DocumentBuilder().setOpenAPIVersion(version).build(), options),
    );

  beforeAll(async () => {
    app = await startApplication(platform, {
      controllers: [Pages, Orders],
      security: {
        protectAllRoutes,
        mechanisms: [
          formAuthentication({ loginToContinue: { loginPage: '/api/v1/login', errorPage: '/api/v1/failed' } }),
          basicAuthentication(),
          mechanismFor(provider, { name: 'token' }),
        ],
        identityStores: [
          inMemoryIdentityStore({
            callers: [
              { callerName: 'strong', password: 'pw', groups: ['admin'] },
              { callerName: 'weak', password: 'pw' },
            ],
          }),
        ],
        constraints: [
          { urlPatterns: ['/api/v1/staff/*'], methods: ['GET'], rolesAllowed: ['admin'] },
          { urlPatterns: ['/api/v1/files/*'], rolesAllowed: ['**'], mechanisms: ['basic'] },
          { urlPatterns: ['/api/v1/files/*'], rolesAllowed: ['admin'], mechanisms: ['form'] },
          { urlPatterns: ['/api/v1/failed'], rolesAllowed: ['admin'] },
        ],
      },
      main(nest) {
        nest.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: '1' });
        document = documentOf(nest);
      },
    });
  });

  /** Credentials made from the scheme alone, as a generated client would. */
  async function credentials(key: string, name: string) {
    const scheme = document.components.securitySchemes[key];
    if (scheme.scheme === 'basic') return basic(name, 'pw');
    if (scheme.scheme === 'bearer') {
      const claims = name === 'strong' ? { groups: ['admin'], scope: 'read' } : { groups: [] };
      return { authorization: `Bearer ${await accessToken(provider, claims)}` };
    }
    const { headers } = await app.request('/j_security_check', { form: { j_username: name, j_password: 'pw' } });
    return { cookie: headers['set-cookie'].find((line) => line.startsWith(`${scheme.name}=`)).split(';')[0] };
  }

  it('passes a validator', async () => {
    const copy = JSON.parse(JSON.stringify(document));
    // @All() gives methods that OpenAPI 3.0 and 3.1 do not know.
    for (const method of ['search', 'query']) delete copy.paths['/api/v1/orders/any'][method];
    expect(await new Validator().validate(copy)).toEqual({ valid: true });
    copy.components.securitySchemes.basic.type = 'wrong';
    expect((await new Validator().validate(copy)).valid).toBe(false);
  });

  it('states for every operation what real requests get', async () => {
    const keys = Object.keys(document.components.securitySchemes);
    const strong = await Promise.all(keys.map((key) => credentials(key, 'strong')));
    const weak = await Promise.all(keys.map((key) => credentials(key, 'weak')));
    const operations = operationsOf(document).filter(({ method }) => !['SEARCH', 'QUERY'].includes(method));
    expect([keys, operations.length]).toEqual([['form', 'basic', 'token'], 24]);

    for (const { path, method, operation } of operations) {
      const ask = async (headers) => {
        const options = { method, headers: { accept: 'application/json', ...headers } };
        return (await app.request(path.replace(/\{\w+\}/, '7'), options)).status;
      };
      const anonymous = await ask({});
      const admitted = await Promise.all(strong.map(ask));
      const forged = strong.map((headers) => ({ ...headers, 'sec-fetch-site': 'cross-site' }));
      const others = anonymous < 300 ? [] : await Promise.all([...weak, ...forged].map(ask));
      const stated = [...new Set(operation.security.flatMap(Object.keys))];
      expect({
        at: `${method} ${path}`,
        isPublic: stated.length === 0,
        schemes: anonymous === 401 ? stated : [],
        401: '401' in operation.responses,
        403: '403' in operation.responses,
      }).toEqual({
        at: `${method} ${path}`,
        isPublic: anonymous < 300,
        schemes: anonymous < 300 ? [] : keys.filter((_, index) => admitted[index] < 300),
        401: anonymous === 401,
        403: others.includes(403),
      });
    }
  });

  it('lists scopes only where the version of OpenAPI allows it', () => {
    const { security, responses } = document.paths['/api/v1/orders/scoped'].get;
    expect(security).toEqual(version === '3.0.0' ? [{ token: [] }] : [{ token: ['read'] }, { token: ['all'] }]);
    expect(responses[403].description).toBe('The caller needs the scope read or all.');
  });

  it('says the same after the boot, a second time, and without the prefix', () => {
    expect(documentOf(app.nest)).toEqual(document);
    expect(describeSecurity(app.nest, documentOf(app.nest))).toEqual(document);
    expect(Object.values(documentOf(app.nest, { ignoreGlobalPrefix: true }).paths)).toEqual(
      Object.values(document.paths),
    );
  });
});
