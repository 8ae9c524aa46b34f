import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Post, UseGuards } from '@nestjs/common';
import { GraphQLModule, Query, Resolver } from '@nestjs/graphql';
import { JwtService } from '@nestjs/jwt';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import {
  AuthenticationMechanisms,
  basicAuthentication,
  CurrentCaller,
  customFormAuthentication,
  formAuthentication,
  HttpAuthenticationMechanismWrapper,
  inMemoryIdentityStore,
  RolesAllowed,
  RouteProtections,
  SecurityContext,
  SecurityGuard,
  SecurityMiddleware,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import { bearerAuthentication, openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { describeSecurity } from 'nestjs-jakarta-security/swagger';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { basic, platforms, startApplication } from '../support/application.js';
import { Browser } from '../support/browser.js';
import { outcome, servers, U } from '../platform/graphql/setup.js';
import { adapterFor, connect, libraries } from '../platform/socket-client.js';

const jwt = (name: string, options = {}) =>
  passportAuthentication({
    name,
    strategy: new Strategy(
      { jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: `secret of ${name}` },
      (payload, done) => done(null, payload),
    ),
    ...options,
  });
const tokenOf = (name: string) => ({
  authorization: `Bearer ${new JwtService({ secret: `secret of ${name}` }).sign({ sub: 'ann' })}`,
});
const [access, renewal] = [tokenOf('access'), tokenOf('renewal')];
const pair = () => [jwt('renewal', { onlyWhereNamed: true }), jwt('access')];
const identityStores = [inMemoryIdentityStore({ callers: [{ callerName: 'ann', password: 'pw' }] })];

@Injectable()
class Tokens {
  @RolesAllowed('**') rotate() {
    return 'rotated';
  }
}

@Controller()
class Routes {
  constructor(
    @Inject(Tokens) private readonly tokens: Tokens,
    @Inject(SecurityContext) private readonly security: SecurityContext,
  ) {}

  @Get('bare') @UseGuards(SecurityGuard) bare() {}
  @Get('by-constraint') @UseGuards(SecurityGuard) byConstraint() {}
  @Get('public') open(@CurrentCaller() caller) {
    return caller?.name ?? 'nobody';
  }
  @Get('service') service() {
    return this.tokens.rotate();
  }
  @Get('renew') @UseGuards(SecurityGuard) @UseMechanisms('renewal') renew() {
    return [this.tokens.rotate(), this.security.hasAccessToWebResource('/bare', 'GET')];
  }
  @Post('ask') ask() {
    return this.security.authenticate({ mechanism: 'renewal' });
  }
}

@Resolver()
class Fields {
  @Query(() => String, { nullable: true }) @RolesAllowed('**') bare() {
    return 'bare';
  }
  @Query(() => String, { nullable: true }) @RolesAllowed('**') @UseMechanisms('renewal') renew() {
    return 'renewed';
  }
}

@WebSocketGateway()
@RolesAllowed('**')
class Gateway {
  @SubscribeMessage('bare') bare() {
    return { event: 'answer', data: 'bare' };
  }
  @SubscribeMessage('renew') @UseMechanisms('renewal') renew() {
    return { event: 'answer', data: 'renewed' };
  }
}

describe.each(platforms)('onlyWhereNamed on %s', (platform) => {
  const start = (security, setup = {}) =>
    startApplication(platform, { controllers: [Routes], providers: [Tokens], security, ...setup });
  const constraint = { urlPatterns: ['/by-constraint'], rolesAllowed: ['**'], mechanisms: ['renewal'] };

  it.each([
    ['the default routing', {}, {}],
    ['SecurityMiddleware', {}, { configure: (consumer) => consumer.apply(SecurityMiddleware).forRoutes(Routes) }],
  ])('keeps a refresh token to the routes that name it, with %s', async (_name, security, setup) => {
    const app = await start({ mechanisms: pair(), constraints: [constraint], ...security }, setup);
    const statuses = (headers) =>
      Promise.all(
        ['/bare', '/service', '/renew', '/by-constraint'].map(
          async (path) => (await app.request(path, { headers })).status,
        ),
      );
    expect(await statuses(renewal)).toEqual([401, 401, 200, 200]);
    expect(await statuses(access)).toEqual([200, 200, 401, 401]);
    expect((await app.request('/public', { headers: renewal })).text).toBe('nobody');
    expect((await app.request('/renew', { headers: renewal })).json).toEqual(['rotated', false]);
    expect((await app.request('/ask', { method: 'POST', headers: renewal })).text).toBe('SUCCESS');
  });

  const renewalHeader = { name: 'renewal', onlyWhereNamed: true };
  const own = {
    validateRequest: (request, _response, context) =>
      request.getHeader('authorization') ? context.notifyContainerAboutLogin('ann') : context.doNothing(),
  };
  class Wrapper extends HttpAuthenticationMechanismWrapper {
    readonly name = 'renewal';
  }

  it.each([
    ['BASIC', { mechanisms: [basicAuthentication(renewalHeader)] }],
    ['a mechanism of your own', { mechanisms: [{ ...own, ...renewalHeader }] }],
    ['a wrapped built-in', { mechanisms: [new Wrapper(basicAuthentication({ onlyWhereNamed: true }))] }],
    [
      'a mechanism that a mechanismHandler calls',
      {
        mechanisms: [{ ...own, ...renewalHeader }],
        mechanismHandler: {
          validateRequest: (request, response, context) => installed.validateRequest(request, response, context),
        },
      },
    ],
  ])('holds for %s', async (_name, security) => {
    const app = await start({ identityStores, ...security });
    installed = app.nest.get(AuthenticationMechanisms).get('renewal');
    const status = async (path) => (await app.request(path, { headers: basic('ann', 'pw') })).status;
    expect([await status('/bare'), await status('/renew')]).toEqual([401, 200]);
  });
  let installed;

  it('lets a form log in, and keeps its session to the routes that name it', async () => {
    const browser = new Browser(await start({ identityStores, mechanisms: [formAuthentication(renewalHeader)] }));
    await browser.send('/j_security_check', { form: { j_username: 'ann', j_password: 'pw' } });
    expect([(await browser.send('/bare')).status, (await browser.send('/renew')).status]).toEqual([401, 200]);
  });

  it('is an option of every built-in, and shows in the route table and in OpenAPI', async () => {
    const only = { onlyWhereNamed: true };
    const provider = 'https://provider.example';
    const app = await start({
      identityStores,
      mechanisms: [
        basicAuthentication(),
        jwt('renewal', only),
        customFormAuthentication(only),
        bearerAuthentication({ issuer: provider, audience: 'api', ...only }),
        openIdAuthentication({ providerURI: provider, clientId: 'shop', clientSecret: 'secret', ...only }),
      ],
    });
    const rows = app.nest.get(RouteProtections).list();
    const { paths } = describeSecurity(app.nest, SwaggerModule.createDocument(app.nest, new DocumentBuilder().build()));
    for (const [path, name] of Object.entries({ '/bare': 'basic', '/renew': 'renewal' })) {
      expect(rows.find((row) => row.path === path)?.mechanisms).toEqual([name]);
      expect(paths[path].get?.security).toEqual([{ [name]: [] }]);
    }
  });

  it('refuses a built-in that is hidden in a mechanism which counts everywhere', async () => {
    const hidden = basicAuthentication({ onlyWhereNamed: true });
    const mechanisms = [{ name: 'renewal', validateRequest: hidden.validateRequest.bind(hidden) }];
    const app = await start({ identityStores, mechanisms });
    expect((await app.request('/bare', { headers: basic('ann', 'pw') })).status).toBe(500);
    expect(app.logs.join()).toContain('onlyWhereNamed');
  });

  it.each([
    [{ mechanisms: [{ ...own, name: 'renewal', onlyWhereNamed: 'yes' }] }, 'mechanisms[0].onlyWhereNamed'],
    [
      { mechanisms: pair(), constraints: [constraint, { urlPatterns: ['/by-constraint'], rolesAllowed: ['admin'] }] },
      'constraints[1].mechanisms',
    ],
  ])('stops the boot where it cannot hold: %#', async (security, path) => {
    await expect(start(security)).rejects.toThrow(path);
  });

  it.each([
    ['two JWT strategies', () => [jwt('access'), jwt('renewal')], 1],
    ['three of them', () => [jwt('access'), jwt('renewal'), jwt('reset')], 1],
    ['a strategy named for refreshing', () => [basicAuthentication({ name: 'renewal' }), jwt('jwt-refresh')], 1],
    ['one strategy', () => [jwt('renewal')], 0],
    ['a pair that has it', pair, 0],
    ['a pair that turns it down', () => [jwt('access'), jwt('renewal', { onlyWhereNamed: false })], 0],
  ])('is suggested at boot for %s: %#', async (_name, mechanisms, count) => {
    const { logs } = await start({ identityStores, mechanisms: mechanisms() });
    expect(logs.filter((line) => line.includes('onlyWhereNamed'))).toHaveLength(count);
  });

  it.each(libraries)('holds for each message of %s', async (library) => {
    const app = await start({ mechanisms: pair() }, { providers: [Tokens, Gateway], main: adapterFor(library) });
    const answers = async (headers) => {
      const socket = await connect(library, app.url, headers);
      return [await socket.ask('bare'), await socket.ask('renew')];
    };
    expect(await answers(renewal)).toEqual([U, 'renewed']);
    expect(await answers(access)).toEqual(['bare', U]);
  });
});

describe.each(servers)('onlyWhereNamed with $name on $platform', ({ platform, driver }) => {
  it.each([
    ['a refresh token', renewal, [], { bare: U, renew: 'renewed' }],
    ['an access token', access, [], { bare: 'bare', renew: U }],
    ['a refresh token that a constraint names', renewal, ['renewal'], { bare: 'bare', renew: 'renewed' }],
  ])('holds for each field, with %s', async (_name, headers, named, expected) => {
    const constraints = named.map((name) => ({ urlPatterns: ['/graphql'], rolesAllowed: ['**'], mechanisms: [name] }));
    const app = await startApplication(platform, {
      imports: [GraphQLModule.forRoot({ autoSchemaFile: true, ...driver })],
      providers: [Fields],
      security: { mechanisms: pair(), constraints },
    });
    const { json } = await app.request('/graphql', { body: { query: '{ bare renew }' }, headers });
    expect(outcome(json)).toEqual(expected);
  });
});
