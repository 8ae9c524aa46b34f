import { describe, expect, it } from '@jest/globals';
import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import {
  Controller,
  type ExecutionContext,
  Get,
  Inject,
  Injectable,
  Module,
  Scope,
  SetMetadata,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR, LazyModuleLoader, Reflector } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import {
  basicAuthentication,
  type Caller,
  CurrentCaller,
  DenyAll,
  formAuthentication,
  PermitAll,
  RolesAllowed,
  SecurityContext,
  SecurityGuard,
  SecurityModule,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import { asCaller, SecurityTestingModule } from 'nestjs-jakarta-security/testing';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { type ApplicationSetup, platforms, startApplication } from '../support/application.js';
import { send } from '../support/http-client.js';
import { ANY, callers, login, statuses } from './setup.js';
import { warnings } from './wrappers.js';

@Controller()
class Site {
  @Get('me') @RolesAllowed('**') me(@CurrentCaller() caller: Caller) {
    return caller.name;
  }
  @Get('guarded') @UseGuards(SecurityGuard) guarded() {}
  @Get('free') free() {}
}

describe.each(platforms)('on %s', (platform) => {
  const start = (setup: ApplicationSetup) => startApplication(platform, { security: login, ...setup });
  async function warningsOf(setup: ApplicationSetup) {
    const app = await start(setup);
    const lines = warnings(app);
    await app.close();
    return lines;
  }

  describe('a rule that guards nothing', () => {
    @Controller()
    class Helpers {
      @Get() route() {}
      @DenyAll() helper() {}
    }
    @Controller()
    @RolesAllowed('admin')
    class Empty {}
    @RolesAllowed('admin')
    class Fields {
      purge = () => {};
    }
    class Guarded {
      @UseGuards(SecurityGuard) purge() {}
    }
    @UseGuards(SecurityGuard)
    class GuardedClass {
      purge() {}
    }
    class Narrowed {
      @UseMechanisms('basic') purge() {}
    }
    class Misspelt {
      @RolesAllowed('admin') @UseMechanisms('basci') purge() {}
    }
    @Module({})
    @RolesAllowed('admin')
    class Feature {}

    it.each([
      ['@DenyAll() on Helpers.helper ', { controllers: [Helpers] }],
      ['@RolesAllowed(admin) on Empty ', { controllers: [Empty] }],
      ['@RolesAllowed(admin) on Fields ', { providers: [Fields] }],
      ['@RolesAllowed(admin) on Feature ', { imports: [Feature] }],
      ['@UseGuards(SecurityGuard) on Guarded.purge ', { providers: [Guarded] }],
      ['@UseGuards(SecurityGuard) on GuardedClass ', { providers: [GuardedClass] }],
      ['@UseMechanisms(basic) on Narrowed.purge ', { providers: [Narrowed] }],
      ['@UseMechanisms(basci) on Misspelt.purge ', { providers: [Misspelt] }],
    ])('is named: %s', async (subject, setup) => {
      expect(await warningsOf(setup)).toEqual([expect.stringContaining(subject)]);
    });

    it('is named when its lazy module is loaded', async () => {
      @Module({ providers: [Guarded] })
      class Lazy {}
      const app = await start({});
      for (let load = 0; load < 2; load++) await app.nest.get(LazyModuleLoader).load(() => Lazy);
      expect(warnings(app)).toEqual([expect.stringContaining('Guarded.purge')]);
    });

    it("is not seen in a base class, an override, or another application's class", async () => {
      @RolesAllowed('member')
      abstract class Base {
        @Get('a') @RolesAllowed('admin') replaced() {}
        @Get('b') @RolesAllowed('admin') @UseGuards(SecurityGuard) withdrawn() {}
        @RolesAllowed('admin') exposed() {}
      }
      @Controller('one')
      class One extends Base {
        @Get('a') @PermitAll() override replaced() {}
        override withdrawn() {}
        @Get('c') override exposed() {}
      }
      @Controller('two')
      class Two extends Base {}
      @RolesAllowed('admin')
      class Service {
        @PermitAll() open() {}
        @RolesAllowed('member') static audit() {}
      }
      expect(await warningsOf({ controllers: [One, Two], providers: [Service] })).toEqual([]);
    });
  });

  describe('a CacheInterceptor', () => {
    const imports = [CacheModule.register()];
    const global = (provider: object) => ({ providers: [{ provide: APP_INTERCEPTOR, ...provider } as never] });
    @Injectable()
    class Renamed extends CacheInterceptor {}
    @Injectable()
    class CallerCacheInterceptor extends CacheInterceptor {
      @Inject(SecurityContext) private readonly security!: SecurityContext;

      protected override async trackBy(context: ExecutionContext): Promise<string | undefined> {
        const caller = this.security.getCaller();
        const key = await super.trackBy(context);
        return key ? JSON.stringify([key, caller?.source, caller?.name, caller?.roles, caller?.scopes]) : undefined;
      }
    }
    function cached(onClass, onRoute, rule) {
      @Controller()
      @onClass
      class Cached {
        @Get('it') @onRoute @rule read() {}
      }
      return { controllers: [Cached] };
    }
    const [use, none] = [UseInterceptors(CacheInterceptor), () => {}];
    const constraints = [{ urlPatterns: ['/it'], rolesAllowed: ['admin'] }];

    it.each<[string, ApplicationSetup]>([
      ['as APP_INTERCEPTOR', global({ useClass: CacheInterceptor })],
      ['as a subclass', global({ useClass: Renamed })],
      ['in request scope', global({ useClass: CacheInterceptor, scope: Scope.REQUEST })],
      ['from main.ts', { main: (nest) => nest.useGlobalInterceptors(new CacheInterceptor({}, new Reflector())) }],
      ['on a protected controller', cached(use, none, RolesAllowed('**'))],
      ['on a protected route', cached(none, use, UseGuards(SecurityGuard))],
      ['under a constraint', { ...cached(none, use, none), security: { ...login, constraints } }],
    ])('is warned of %s', async (_name, setup) => {
      expect(await warningsOf({ imports, ...setup })).toEqual([expect.stringMatching(/CacheInterceptor.*trackBy/)]);
    });

    it('is not warned of on a public route', async () => {
      expect(await warningsOf({ imports, ...cached(use, none, PermitAll()) })).toEqual([]);
    });

    it("with the manual's trackBy keeps an answer for each caller, and is not warned of", async () => {
      const app = await start({ imports, controllers: [Site], ...global({ useClass: CallerCacheInterceptor }) });
      const answers: string[] = [];
      for (const headers of [callers[1], callers[2], callers[1]]) {
        const reply = await app.request('/me', { headers });
        answers.push(`${reply.text} ${String(reply.headers['x-cache'])}`);
      }
      expect([answers, warnings(app)]).toEqual([['member MISS', 'admin MISS', 'member HIT'], []]);
    });
  });

  describe('a subclass of SecurityGuard', () => {
    class ByMark extends SecurityGuard {
      override canActivate(context: ExecutionContext) {
        return new Reflector().get('isPublic', context.getHandler()) || super.canActivate(context);
      }
    }
    class ByPath extends SecurityGuard {
      override canActivate(context: ExecutionContext) {
        if (context.switchToHttp().getRequest().url === '/free') return true;
        return super.canActivate(context);
      }
    }
    class Stricter extends SecurityGuard {
      override async canActivate(context: ExecutionContext) {
        await super.canActivate(context);
        return true;
      }
    }
    @Controller()
    class Marked {
      @Get('free') @SetMetadata('isPublic', true) free() {}
    }

    it.each([
      [ByMark, Marked, [expect.stringMatching(/Marked\.free.*@PermitAll\(\)/)]],
      [ByPath, Site, [expect.stringMatching(/ByPath.*@PermitAll\(\)/)]],
      [Stricter, Site, []],
    ])('opens no route, and is told so if it tries: %p', async (useClass, controller, expected) => {
      const app = await start({ controllers: [controller], providers: [{ provide: APP_GUARD, useClass }] });
      expect([await statuses(app, '/free'), warnings(app)]).toEqual([ANY, expected]);
    });
  });

  it('names mechanisms when a protected route has none', async () => {
    const app = await start({ security: {}, controllers: [Site] });
    expect([(await app.request('/free')).status, warnings(app)]).toEqual([200, []]);
    expect(await statuses(app, '/me')).toEqual([401, 401, 401]);
    expect(warnings(app)).toEqual([expect.stringContaining('option mechanisms is empty')]);
  });

  it('says so when a route and its constraint accept no mechanism in common', async () => {
    @Controller()
    class Narrow {
      @Get('it') @UseMechanisms('other') read() {}
    }
    const mechanisms = [...login.mechanisms, basicAuthentication({ name: 'other' })];
    const constraints = [{ urlPatterns: ['/it'], rolesAllowed: ['**'], mechanisms: ['basic'] }];
    const app = await start({ security: { ...login, mechanisms, constraints }, controllers: [Narrow] });
    expect(await statuses(app, '/it')).toEqual([401, 401, 401]);
    expect(warnings(app)).toEqual([expect.stringContaining('no name in common')]);
  });

  it('gives a probe the login page for a health route that is not marked', async () => {
    @Controller()
    class Health {
      @Get('login') page() {
        return 'login page';
      }
      @Get('unmarked') unmarked() {
        return 'healthy';
      }
      @Get('marked') @PermitAll() marked() {
        return 'healthy';
      }
    }
    const mechanisms = [formAuthentication({ loginToContinue: { loginPage: '/login' } })];
    const app = await start({ security: { ...login, mechanisms, protectAllRoutes: true }, controllers: [Health] });
    const probe = (path) => app.request(path, { headers: { accept: '*/*' } });
    expect(await probe('/unmarked')).toMatchObject({ status: 200, text: 'login page' });
    expect(await probe('/marked')).toMatchObject({ status: 200, text: 'healthy' });
  });

  it('is not opened by overrideGuard(SecurityGuard), but by asCaller', async () => {
    const imports = [SecurityModule.forRoot(login), SecurityTestingModule];
    const module = await Test.createTestingModule({ imports, controllers: [Site] })
      .overrideGuard(SecurityGuard)
      .useValue({ canActivate: () => true })
      .compile();
    const nest = module.createNestApplication(platform === 'express' ? new ExpressAdapter() : new FastifyAdapter());
    await nest.listen(0, '127.0.0.1');
    try {
      const url = await nest.getUrl();
      for (const path of ['/guarded', '/me']) {
        expect((await send(url, path)).status).toBe(401);
        expect((await send(url, path, { headers: asCaller({ name: 'ann' }) })).status).toBe(200);
      }
    } finally {
      await nest.close();
    }
  });
});
