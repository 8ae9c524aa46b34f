import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Scope, SetMetadata, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { initContract } from '@ts-rest/core';
import { TsRestHandler, tsRestHandler } from '@ts-rest/nest';
import {
  basicAuthentication,
  DenyAll,
  PermitAll,
  RolesAllowed,
  RouteProtections,
  ScopesAllowed,
  SecurityContext,
  SecurityGuard,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import { describeSecurity } from 'nestjs-jakarta-security/swagger';
import { platforms, startApplication, type TestApplication } from '../support/application.js';
import { ADMIN, ANY, login, MEMBER, NOBODY, OPEN, statuses } from './setup.js';
import { copyMethods, copyWithConstructor, warnings, Wrapped, WrappedWithMetadata } from './wrappers.js';

const NO_SCOPE = [401, 403, 403];
const NO_LOGIN = [401, 401, 401];
const other = { name: 'other', validateRequest: (_request, _response, context) => context.doNothing() };
const security = { ...login, mechanisms: [...login.mechanisms, other] };
const none = () => {};
const all =
  (...decorators) =>
  (target, key?, descriptor?) => {
    for (const decorator of decorators) decorator(target, key, descriptor);
  };

const contract = initContract().router({
  read: { method: 'GET', path: '/it', responses: {} },
  more: { method: 'GET', path: '/more', responses: {} },
});
const ok = async () => ({ status: 200 as const, body: 'ok' });

/** The statuses of `/it`, which the route table, `hasAccessToWebResource` and OpenAPI must agree with. */
async function enforced(app: TestApplication, path = '/it') {
  const found = await statuses(app, path);
  const context = app.nest.get(SecurityContext);
  const ask = () => context.hasAccessToWebResource(path, 'GET');
  const as = (name) => context.runAs({ name, groups: [name], mechanism: 'basic' }, ask);
  expect([ask(), as('member'), as('admin')]).toEqual(found.map((status) => status === 200));
  const rows = app.nest.get(RouteProtections).list();
  expect(rows.find((row) => row.path === path)?.access === 'public').toBe(found[0] === 200);
  return found;
}

describe.each(platforms)('a handler that is made from a decorated method, on %s', (platform) => {
  const start = (controllers, more = {}, setup = {}) =>
    startApplication(platform, { security: { ...security, ...more }, controllers, ...setup });
  const rules: [string, () => MethodDecorator, number[]][] = [
    ['@RolesAllowed', () => RolesAllowed('admin'), ADMIN],
    ['@DenyAll', DenyAll, NOBODY],
    ['@ScopesAllowed', () => ScopesAllowed('orders'), NO_SCOPE],
    ['@UseMechanisms', () => all(RolesAllowed('**'), UseMechanisms('other')), NO_LOGIN],
    ['@UseGuards(SecurityGuard)', () => UseGuards(SecurityGuard), ANY],
  ];

  describe('by ts-rest', () => {
    function routes({ above = none, below = none, onClass = none, route = contract }: Record<string, any>) {
      @Controller()
      @onClass
      class Routes {
        @above @TsRestHandler(route) @below handler() {
          return route === contract ? tsRestHandler(contract, { read: ok, more: ok }) : ok;
        }
        @Get('plain') plain() {}
      }
      return Routes;
    }

    it.each(rules)('has the %s below the decorator, on every route', async (_name, rule, expected) => {
      const app = await start([routes({ below: rule() })]);
      expect([await enforced(app), await enforced(app, '/more')]).toEqual([expected, expected]);
      expect(await enforced(app, '/plain')).toEqual(OPEN);
      expect(warnings(app)).toEqual([]);
    });

    it.each(rules)('is named at boot if its %s reaches no route', async (name, rule) => {
      const app = await start([routes({ above: rule() })]);
      expect(warnings(app).filter((line) => line.includes(name))).toEqual([expect.stringContaining('Routes.handler ')]);
    });

    it.each(rules)('has its %s in either order, as a single handler', async (_name, rule, expected) => {
      for (const order of ['above', 'below']) {
        const app = await start([routes({ [order]: rule(), route: contract.read })]);
        expect([await enforced(app), warnings(app)]).toEqual([expected, []]);
      }
    });

    it.each([
      ['@PermitAll()', PermitAll, OPEN],
      ['@RolesAllowed', () => RolesAllowed('member'), MEMBER],
      ['no rule', () => none, ADMIN],
    ])("weighs %s against its class's rule as any handler does", async (_name, rule, expected) => {
      const app = await start([routes({ below: rule(), onClass: RolesAllowed('admin') })]);
      expect([await enforced(app), await enforced(app, '/plain')]).toEqual([expected, ADMIN]);
    });

    it('keeps a restriction in an override, unless the override has a rule of its own', async () => {
      for (const [rule, expected] of [
        [none, ADMIN],
        [RolesAllowed('member'), MEMBER],
      ] as any) {
        @Controller()
        class Heir extends routes({ below: RolesAllowed('admin') }) {
          @TsRestHandler(contract) @rule override handler() {
            return super.handler();
          }
        }
        const app = await start([Heir]);
        expect([await enforced(app), warnings(app)]).toEqual([expected, []]);
      }
    });

    it('is described by OpenAPI', async () => {
      const { nest } = await start([routes({ below: RolesAllowed('admin') })], { mechanisms: [basicAuthentication()] });
      const { paths } = describeSecurity(nest, SwaggerModule.createDocument(nest, new DocumentBuilder().build()));
      expect([paths['/it']?.get?.security?.length, paths['/plain']?.get?.security?.length ?? 0]).toEqual([1, 0]);
    });
  });

  describe.each([
    ['its methods', copyMethods],
    ['its constructor too', copyWithConstructor],
  ])('by a mixin that copies %s', (_name, mix) => {
    function mixed(Mixin, onClass: any = none, path = '') {
      @Controller(path)
      @onClass
      class Routes {
        @Get('own') @RolesAllowed('member') own() {}
      }
      mix(Routes, Mixin);
      return Routes;
    }

    it.each(rules)("has the method's %s", async (_name, rule, expected) => {
      const decorator = rule();
      class Mixin {
        @Get('it') @decorator serve() {}
      }
      const app = await start([mixed(Mixin)]);
      expect([await enforced(app), await enforced(app, '/own'), warnings(app)]).toEqual([expected, MEMBER, []]);
    });

    it.each([Wrapped, WrappedWithMetadata])('has the rule under a wrapper: %p', async (wrapper) => {
      @Controller()
      class Mixin {
        @Get('it') @wrapper @RolesAllowed('admin') serve() {}
      }
      expect(await enforced(await start([mixed(Mixin)]))).toEqual(ADMIN);
    });

    it("has the restriction of the mixin's class, but not its @PermitAll()", async () => {
      for (const [rule, expected] of [
        [RolesAllowed('admin'), ADMIN],
        [PermitAll(), ANY],
      ] as any) {
        @rule
        @Controller()
        class Mixin {
          @Get('it') serve() {}
        }
        expect(await enforced(await start([mixed(Mixin)], { protectAllRoutes: true }))).toEqual(expected);
      }
    });

    it("has the restriction of the mixin's class when it is inherited, or wrapped afterwards", async () => {
      class Base {
        @Get('inherited') inherited() {}
      }
      @RolesAllowed('admin')
      @Controller()
      class Mixin extends Base {
        @Get('it') serve() {}
      }
      const wrap = [Get('it'), Wrapped] as MethodDecorator[];
      const descriptor = Object.getOwnPropertyDescriptor(Mixin.prototype, 'serve');
      Object.defineProperty(Mixin.prototype, 'serve', Reflect.decorate(wrap, Mixin.prototype, 'serve', descriptor));
      const Routes = mixed(Base);
      mix(Routes, Mixin);
      const app = await start([Routes]);
      expect([await enforced(app), await enforced(app, '/inherited')]).toEqual([ADMIN, ADMIN]);
    });

    it('has the rule of each class that it is mixed into, and of no other', async () => {
      class Mixin {
        @Get('it') serve() {}
        @Get('open') @PermitAll() open() {}
      }
      const controllers = [mixed(Mixin, RolesAllowed('admin'), 'a'), mixed(Mixin, none, 'b')];
      const app = await start(controllers, { protectAllRoutes: true });
      const found = await Promise.all(['/a/it', '/b/it', '/a/open', '/b/open'].map((path) => enforced(app, path)));
      expect(found).toEqual([ADMIN, ANY, ADMIN, OPEN]);
    });
  });

  it('keeps its place among the inherited routes', async () => {
    class Base {
      @Get('terms') @PermitAll() terms() {}
      @Get(':id') read() {}
    }
    @Controller()
    @RolesAllowed('admin')
    class Heir extends Base {}
    const app = await start([Heir]);
    expect([await enforced(app, '/terms'), await statuses(app, '/7')]).toEqual([OPEN, ADMIN]);
  });

  it('is not opened by a @PermitAll() that was put on its function elsewhere', async () => {
    @Controller()
    class Base {
      @Get('it') serve() {}
    }
    @Controller('heir')
    class Heir extends Base {}
    const descriptor = Object.getOwnPropertyDescriptor(Base.prototype, 'serve')!;
    PermitAll()(Heir.prototype, 'serve', descriptor);
    const app = await start([Base, Heir], { protectAllRoutes: true });
    expect([await enforced(app), await enforced(app, '/heir/it')]).toEqual([ANY, OPEN]);
  });

  it.each([
    ['@RolesAllowed', RolesAllowed('admin'), ADMIN],
    ['SecurityGuard', UseGuards(SecurityGuard), ANY],
  ])('keeps %s when a scoped instance gives it the name of an open method', async (_name, rule, expected) => {
    @Controller({ scope: Scope.REQUEST })
    class Routes {
      constructor() {
        this.serve = function run() {};
      }
      @Get('it') @rule serve() {}
      @Get('run') @SetMetadata('any', 1) run() {}
    }
    const app = await start([Routes]);
    expect([await enforced(app), await enforced(app, '/run')]).toEqual([expected, OPEN]);
  });

  it('says once why a nameless replacement is refused', async () => {
    @Controller({ scope: Scope.REQUEST })
    class Routes {
      constructor() {
        this.serve = () => {};
      }
      @Get('it') @RolesAllowed('admin') serve() {}
    }
    const app = await start([Routes]);
    expect([await statuses(app, '/it'), warnings(app)]).toEqual([NOBODY, [expect.stringContaining('Routes.serve')]]);
  });

  it('has the rules of the method that the instance has put in its place', async () => {
    @Controller()
    class Routes {
      constructor() {
        this.serve = Reflect.get(this, 'secret');
      }
      @Get('it') @PermitAll() serve() {}
      @Get('secret') @RolesAllowed('admin') secret() {}
    }
    expect(await enforced(await start([Routes]))).toEqual(ADMIN);
  });

  it('is listed as protected under a request-scoped global SecurityGuard', async () => {
    @Controller()
    class Routes {
      @Get('it') serve() {}
    }
    const providers = [{ provide: APP_GUARD, useClass: SecurityGuard, scope: Scope.REQUEST }];
    expect(await enforced(await start([Routes], {}, { providers }))).toEqual(ANY);
  });
});
