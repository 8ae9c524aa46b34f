import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, Module, Scope, UnauthorizedException } from '@nestjs/common';
import { LazyModuleLoader, ModuleRef } from '@nestjs/core';
import { basicAuthentication, PermitAll, RolesAllowed, SecurityContext, UseMechanisms } from 'nestjs-jakarta-security';
import { runAsCaller } from 'nestjs-jakarta-security/testing';
import { platforms, startApplication } from '../support/application.js';
import { ADMIN, login, OPEN, statuses } from './setup.js';
import { copyMethods, copyWithConstructor, warnings, Wrapped } from './wrappers.js';

/** New classes for each test, since one that has been guarded stays so. */
function payroll() {
  @RolesAllowed('admin')
  class Base {
    list() {}
  }
  @Injectable()
  class Payroll extends Base {
    purge() {}
  }
  return Payroll;
}

describe.each(platforms)("a service's rules, on %s", (platform) => {
  function start(providers, find = (ref: ModuleRef): unknown => ref.resolve('it'), security = {}) {
    @Controller()
    class Calls {
      constructor(private readonly ref: ModuleRef) {}
      @Get() async call() {
        await ((await find(this.ref)) as { purge(): unknown }).purge();
      }
    }
    return startApplication(platform, { security: { ...login, ...security }, controllers: [Calls], providers });
  }

  const ways: [string, (type) => any][] = [
    ['useClass', (type) => ({ useClass: type })],
    ['useValue', (type) => ({ useValue: new type() })],
    ['a factory', (type) => ({ useFactory: () => new type() })],
    ['a REQUEST factory', (type) => ({ useFactory: async () => new type(), scope: Scope.REQUEST })],
    ['a TRANSIENT factory', (type) => ({ useFactory: () => new type(), scope: Scope.TRANSIENT })],
  ];

  it.each(ways)('cover what a subclass adds, from %s', async (_name, way) => {
    const app = await start([{ provide: 'it', ...way(payroll()) }]);
    expect([await statuses(app, '/'), warnings(app)]).toEqual([ADMIN, []]);
  });

  it.each(ways)('cover what a subclass adds, from %s in a lazy module', async (_name, way) => {
    @Module({ providers: [{ provide: 'it', ...way(payroll()) }] })
    class Lazy {}
    let loading: Promise<ModuleRef>;
    const app = await start([], async (ref) =>
      (await (loading ??= ref.get(LazyModuleLoader, { strict: false }).load(() => Lazy))).resolve('it'),
    );
    expect(await statuses(app, '/')).toEqual(ADMIN);
  });

  it('cover what a subclass adds, from moduleRef.create', async () => {
    const type = payroll();
    expect(await statuses(await start([], (ref) => ref.create(type)), '/')).toEqual(ADMIN);
  });

  it.each([Scope.DEFAULT, Scope.REQUEST])('cover what an instance binds or replaces, in scope %i', async (scope) => {
    class Bound extends payroll() {
      constructor() {
        super();
        this.purge = this.purge.bind(this);
      }
    }
    class Replaced extends payroll() {
      override purge = () => {};
    }
    for (const useClass of [Bound, Replaced])
      expect(await statuses(await start([{ provide: 'it', useClass, scope }]), '/')).toEqual(ADMIN);
  });

  it('cover what onModuleInit replaces', async () => {
    class Late extends payroll() {
      onModuleInit() {
        this.purge = () => {};
      }
    }
    expect(await statuses(await start([{ provide: 'it', useClass: Late }]), '/')).toEqual(ADMIN);
  });

  it.each([copyMethods, copyWithConstructor])('cover what is mixed in by %p, in that class alone', async (mix) => {
    class Mixin {
      @Wrapped purge() {}
    }
    @RolesAllowed('admin')
    class Closed {}
    class Open {}
    for (const [useClass, expected] of [
      [Closed, ADMIN],
      [Open, OPEN],
    ] as const) {
      mix(useClass, Mixin);
      expect(await statuses(await start([{ provide: 'it', useClass }]), '/')).toEqual(expected);
    }
  });

  it("come along from a controller's method", async () => {
    @Controller()
    class Mixin {
      @RolesAllowed('admin') purge() {}
    }
    class Service {}
    copyMethods(Service, Mixin);
    expect(await statuses(await start([{ provide: 'it', useClass: Service }]), '/')).toEqual(ADMIN);
  });

  describe('with @UseMechanisms', () => {
    const mechanisms = [...login.mechanisms, basicAuthentication({ name: 'other' })];
    function services(name: string) {
      class Above {
        @UseMechanisms(name) @RolesAllowed('admin') purge() {}
      }
      class Below {
        @RolesAllowed('admin') @UseMechanisms(name) purge() {}
      }
      @UseMechanisms(name)
      class OnClass {
        @RolesAllowed('admin') purge() {}
      }
      return [Above, Below, OnClass];
    }

    it.each([
      ['other', [401, 401, 401]],
      ['basic', ADMIN],
    ])('of %s give callers by basic %j, and let runAs pass', async (name, expected) => {
      for (const useClass of services(name)) {
        const app = await start([{ provide: 'it', useClass }], undefined, { mechanisms });
        expect([await statuses(app, '/'), warnings(app)]).toEqual([expected, []]);
        const purge = () => app.nest.get('it').purge();
        const job = { name: 'job', groups: ['admin'] };
        for (const caller of [job, { ...job, mechanism: 'form' }])
          expect(() => app.nest.get(SecurityContext).runAs(caller, purge)).not.toThrow();
        expect(() => runAsCaller(job, purge)).not.toThrow();
        expect(() => runAsCaller({ ...job, mechanism: 'form' }, purge)).toThrow(UnauthorizedException);
      }
    });
  });

  it('tell a job once which method refused it, and what to do', async () => {
    class Reports {
      @RolesAllowed('admin') purge() {}
      @PermitAll() open() {}
    }
    const app = await start([{ provide: 'it', useClass: Reports }]);
    const reports = app.nest.get<Reports>('it');
    reports.open();
    app.nest.get(SecurityContext).runAs({ name: 'job', groups: ['admin'] }, () => reports.purge());
    expect([await statuses(app, '/'), warnings(app)]).toEqual([ADMIN, []]);
    for (let run = 0; run < 2; run++) expect(() => reports.purge()).toThrow(UnauthorizedException);
    expect(warnings(app)).toEqual([expect.stringMatching(/Reports\.purge .*runAs/)]);
  });
});
