import { beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import {
  AutoApplySession,
  basicAuthentication,
  type Caller,
  CredentialValidationResult,
  CurrentCaller,
  HttpAuthenticationMechanismWrapper,
  inMemoryRememberMeStore,
  RolesAllowed,
  ScopesAllowed,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import {
  callOf,
  defineMechanism,
  type MechanismCall,
  PasswordCache,
  TRAITS,
  withInterceptors,
} from 'nestjs-jakarta-security/extend';
import { describeSecurity } from 'nestjs-jakarta-security/swagger';
import { basic, platforms, startApplication, type TestApplication } from '../support/application.js';
import { Browser } from '../support/browser.js';

@Controller()
class Routes {
  @Get('me') @RolesAllowed('**') me(@CurrentCaller() caller: Caller) {
    return caller;
  }
  @Get('scoped') @ScopesAllowed('read') scoped() {}
}

@Controller()
class NamedRoute {
  @Get('named') @UseMechanisms('own') @RolesAllowed('**') named() {}
}

const ADA = { headers: { 'x-user': 'ada' } };

/** Logs in whomever a header names. It says SUCCESS without a caller too, which the specification allows. */
class Own {
  name = 'own';
  constructor(traits?: unknown) {
    this[TRAITS] = traits;
  }
  validateRequest(request, _response, context) {
    const principal = request.getHeader('x-user');
    return principal ? callOf(context).logIn({ principal }) : ('SUCCESS' as const);
  }
}
@AutoApplySession()
class Kept extends Own {}
@AutoApplySession()
class KeptWrapper extends HttpAuthenticationMechanismWrapper {}
class Confined extends Own {
  onlyWhereNamed = true;
}

const defined = (create: (path: string) => any, options = {}) =>
  defineMechanism(
    options,
    (_host, path) => create(path),
    () => ({ name: 'own' }),
  );
const inSession = (mechanism) => defined((path) => withInterceptors(mechanism, { autoApplySession: true }, path));
const reviewed = { sessionReview: (call: MechanismCall) => call.getRequest().getHeader('x-verdict') };
const parties = { of: () => 'a', admits: () => true };

describe.each(platforms)("an outsider's mechanism under %s", (platform) => {
  const start = (mechanisms: any[], more = {}, controllers: any[] = [Routes]) =>
    startApplication(platform, { controllers, security: { mechanisms, ...more } });

  describe('that calls logIn', () => {
    let app: TestApplication;
    let act: (call: MechanismCall) => unknown;
    const ask = (action: typeof act) => ((act = action), app.request('/me'));
    const logIn = (facts: object) => ask((call) => call.logIn({ principal: 'ada', ...facts }));

    beforeAll(async () => {
      const validateRequest = (_request, _response, context) => act(callOf(context));
      app = await start([{ name: 'own', validateRequest, [TRAITS]: { outsideSource: 'https://idp.example' } }], {
        groupRoles: { staff: ['editor'] },
      });
    });

    it.each([
      [{ groups: 'staff' }, { groups: ['staff'] }, 'Groups must be an array'],
      [{ scopes: 'read' }, { scopes: ['read'] }, 'Groups must be an array'],
      [{ roles: ['admin'] }, { groups: ['admin'] }, 'has no roles of its own'],
      [{ uniqueId: 7 }, { uniqueId: '7' }, 'must be strings'],
      [{ source: null }, { source: 'partners' }, 'must be strings'],
      [{ authenticatedAt: new Date(5) }, { authenticatedAt: 5 }, 'number of milliseconds'],
      [{ principal: ' ' }, { principal: { name: 'bob' } }, 'not blank'],
    ])('is refused %j, and given %j', async (bad, good, advice) => {
      app.logs.length = 0;
      expect((await logIn(bad)).status).toBe(500);
      expect(app.logs.join()).toContain(advice);
      expect((await logIn(good)).json).toMatchObject(good);
    });

    it('is refused roles in frozen facts too', async () => {
      expect((await ask((call) => call.logIn(Object.freeze({ principal: 'ada', roles: ['a'] })))).status).toBe(500);
    });

    it("makes another mechanism's caller its own, with the roles of its groups", async () => {
      const reply = await ask((call) => {
        const caller = call.toCaller({ principal: 'ada', groups: ['staff'], uniqueId: '7' });
        return call.logIn(Object.freeze({ ...caller, mechanism: 'other', roles: ['admin'] }));
      });
      expect(reply.json).toMatchObject({ name: 'ada', uniqueId: '7', mechanism: 'own', roles: ['editor'] });
    });

    it.each([
      ['7', 200],
      [undefined, 500],
    ])("with a provider's subject %s gets %d", async (subject, status) => {
      const identity = { issuer: 'https://idp.example', subject: subject!, name: 'ada', groups: [] };
      expect((await ask(async (call) => call.logIn((await call.consultStores(identity))!))).status).toBe(status);
    });
  });

  it.each([7, null])("does not make a store's untyped id %j fail", async (id) => {
    const validate = () => CredentialValidationResult.valid({ caller: 'ada', callerUniqueId: id as never });
    const app = await start([basicAuthentication()], { identityStores: [{ validate }] });
    expect((await app.request('/me', { headers: basic('ada', 'any') })).status).toBe(200);
  });

  it.each([
    ['its class', () => new Kept(reviewed)],
    ['withInterceptors', () => inSession(new Own(reviewed))],
    ['a wrapper', () => new KeptWrapper(new Own(reviewed))],
    ['a wrapper of its factory', () => new KeptWrapper(inSession(new Own(reviewed)))],
    ['a class inside a wrapper', () => new HttpAuthenticationMechanismWrapper(new Kept(reviewed))],
    [
      'a class inside withInterceptors',
      () => defined((path) => withInterceptors(new Kept(reviewed), { rememberMe: { isRememberMe: false } }, path)),
    ],
  ])('reviews the sessions that it has from %s', async (_, create) => {
    const browser = new Browser(await start([create()], { rememberMeIdentityStore: inMemoryRememberMeStore() }));
    const isIn = async (verdict: string) =>
      (await browser.send('/me', { headers: { 'x-verdict': verdict } })).json?.name === 'ada';
    await browser.get('/me', ADA);
    const found: boolean[] = [];
    for (const verdict of ['SUCCESS', 'NOT_DONE', '', 'false', 'ENDED']) found.push(await isIn(verdict));
    expect(found).toEqual([true, false, false, false, false]);
  });

  it.each([
    ['by its option', () => defined(() => new Own(), { onlyWhereNamed: true }), 401],
    ['by its class', () => defined(() => new Confined()), 401],
    ['by its class inside withInterceptors', () => inSession(new Confined()), 401],
    ['not at all', () => inSession(new Own()), 200],
  ])('is confined to the routes that name it %s', async (_, create, status) => {
    const app = await start(
      [create(), basicAuthentication()],
      { identityStores: [{ validate: () => CredentialValidationResult.INVALID_RESULT }] },
      [Routes, NamedRoute],
    );
    const statuses = [(await app.request('/named', ADA)).status, (await app.request('/me', ADA)).status];
    expect(statuses).toEqual([200, status]);
  });

  it('opens a path that it recognizes, and no other', async () => {
    const recognize = ({ exchange }: MechanismCall) => (exchange.request.path === '/door' ? { open: true } : undefined);
    const app = await start([new Own({ recognize })], { constraints: [{ urlPatterns: ['/*'], rolesAllowed: ['**'] }] });
    expect([(await app.request('/door')).status, (await app.request('/wall')).status]).toEqual([404, 401]);
  });

  it.each([true, false])('is documented for a route with scopes if grantsScopes is %s', async (grantsScopes) => {
    const securityScheme = { type: 'apiKey', in: 'header', name: 'x-user' };
    const other = Object.assign(new Own({ grantsScopes: true }), { name: 'other', securityScheme });
    const { nest } = await start([Object.assign(new Own({ grantsScopes }), { securityScheme }), other]);
    const { paths } = describeSecurity(nest, SwaggerModule.createDocument(nest, new DocumentBuilder().build()));
    expect(paths['/scoped']?.get?.security?.some((each) => 'own' in each) ?? false).toBe(grantsScopes);
  });

  it.each([
    ['[TRAITS].reviewSession is not an option', () => new Kept({ reviewSession: reviewed.sessionReview })],
    ['[TRAITS].recognise is not an option', () => inSession(new Own({ recognise() {} }))],
    ['[TRAITS].grantsScopes must be', () => new Own({ grantsScopes: 'yes' })],
    ['[TRAITS].parties.admits', () => new Own({ parties: { of: parties.of } })],
    [
      '[TRAITS] must not be static',
      () =>
        new (class extends Kept {
          static [TRAITS] = reviewed;
        })(),
    ],
    ['sessionReview needs @AutoApplySession', () => new Own(reviewed)],
    ['parties binds no session', () => new Kept({ parties })],
    ['with TRAITS in a field', () => Object.assign(new Kept(), { inner: new Own(reviewed) })],
    ['withInterceptors() would skip', () => inSession(new HttpAuthenticationMechanismWrapper(new Own(reviewed)))],
    ['needs a lifetime', () => defined(() => new PasswordCache(Number('1 minute')))],
  ])('stops the boot: %s', async (advice, create) => {
    await expect(start([create()])).rejects.toThrow(advice);
  });
});
