import { beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, ForbiddenException, Get, Injectable, UseGuards } from '@nestjs/common';
import {
  basicAuthentication,
  DenyAll,
  PermitAll,
  RolesAllowed,
  ScopesAllowed,
  SecurityContext,
  SecurityGuard,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import { asCaller, SecurityTestingModule } from 'nestjs-jakarta-security/testing';
import { platforms, startApplication, type TestApplication } from '../support/application.js';
import { login } from './setup.js';

class OwnGuard extends SecurityGuard {}
const lenientGuard = { canActivate: () => true };

@Controller('scoped')
@ScopesAllowed('orders')
class Scoped {
  @Get('list') list() {}
  @Get('write') @ScopesAllowed('write', 'all') write() {}
  @Get('nobody') @ScopesAllowed() nobody() {}
  @Get('admin') @RolesAllowed('admin') admin() {}
}

@Controller('scoped-heir')
class ScopedHeir extends Scoped {
  @Get('write') override write() {}
}

class Base {
  @Get('member') @RolesAllowed('member') member() {}
  @Get('guarded') @UseGuards(SecurityGuard) guarded() {}
}

@Controller('heir')
@RolesAllowed('admin')
class Heir extends Base {
  @Get('member') override member() {}
}

@Controller('open')
@PermitAll()
class Open extends Base {
  @Get('bare') bare() {}
  @Get('guarded') override guarded() {}
  @Get('subclass') @UseGuards(OwnGuard) subclass() {}
  @Get('two') @UseGuards(lenientGuard, SecurityGuard) two() {}
}

@Controller('by')
@UseMechanisms('one')
class ByMechanism {
  @Get('class') @RolesAllowed('**') byClass() {}
  @Get(['method', 'narrow', 'wide', 'open']) @RolesAllowed('**') @UseMechanisms('two', 'three') byMethod() {}
}

@Controller()
class Plain {
  @Get(['mixed', 'either']) any() {}
  @Get('shut') @RolesAllowed('admin') shut() {}
  @Get('denied') @DenyAll() denied() {}
}

@Injectable()
@RolesAllowed('admin')
class Ledger {
  @RolesAllowed('member') read() {
    return 'read';
  }
  @RolesAllowed('member') replaced() {
    return 'replaced';
  }
  @ScopesAllowed('write') write() {
    return 'write';
  }
}

@Injectable()
class LedgerHeir extends Ledger {
  override replaced() {
    return super.replaced();
  }
}

describe.each(platforms)('rules that meet, on %s', (platform) => {
  let app: TestApplication;
  beforeAll(async () => {
    app = await startApplication(platform, {
      imports: [SecurityTestingModule],
      controllers: [Scoped, ScopedHeir, Heir, Open, ByMechanism, Plain],
      providers: [LedgerHeir],
      security: {
        ...login,
        mechanisms: ['one', 'two', 'three'].map((name) => basicAuthentication({ name })),
        constraints: [
          { urlPatterns: ['/by/narrow'], rolesAllowed: ['**'], mechanisms: ['one', 'two'] },
          { urlPatterns: ['/by/wide', '/denied'], rolesAllowed: ['**'] },
          { urlPatterns: ['/mixed'], rolesAllowed: ['admin'], mechanisms: ['one'] },
          { urlPatterns: ['/mixed'], rolesAllowed: ['member'], mechanisms: ['two'] },
          { urlPatterns: ['/by/open'], permitAll: true, mechanisms: ['one', 'two'] },
          { urlPatterns: ['/shut'], rolesAllowed: [] },
        ],
      },
    });
  });

  it.each<[string, object | undefined, number]>([
    ['/scoped/list', { scopes: ['orders'] }, 200],
    ['/scoped/list', { scopes: ['write'] }, 403],
    ['/scoped/list', undefined, 401],
    ['/scoped/write', { scopes: ['write'] }, 200],
    ['/scoped/write', { scopes: ['orders'] }, 403],
    ['/scoped/nobody', { scopes: ['orders'] }, 403],
    ['/scoped/nobody', undefined, 403],
    ['/scoped/admin', { scopes: ['orders'], groups: ['admin'] }, 200],
    ['/scoped/admin', { scopes: ['orders'] }, 403],
    ['/scoped/admin', { groups: ['admin'] }, 403],
    ['/scoped-heir/write', { scopes: ['orders', 'write'] }, 200],
    ['/scoped-heir/write', { scopes: ['write'] }, 403],
    ['/scoped-heir/write', { scopes: ['orders'] }, 403],
    ['/heir/member', { groups: ['admin', 'member'] }, 200],
    ['/heir/member', { groups: ['member'] }, 403],
    ['/heir/member', { groups: ['admin'] }, 403],
    ['/heir/guarded', { groups: ['admin'] }, 200],
    ['/heir/guarded', { groups: ['member'] }, 403],
    ['/open/bare', undefined, 200],
    ...['guarded', 'subclass', 'two'].flatMap((path): [string, object | undefined, number][] => [
      [`/open/${path}`, undefined, 401],
      [`/open/${path}`, {}, 200],
    ]),
    ['/by/class', { mechanism: 'one' }, 200],
    ['/by/class', { mechanism: 'two' }, 401],
    ['/by/method', { mechanism: 'two' }, 200],
    ['/by/method', { mechanism: 'one' }, 401],
    ['/by/narrow', { mechanism: 'two' }, 200],
    ['/by/narrow', { mechanism: 'one' }, 401],
    ['/by/narrow', { mechanism: 'three' }, 401],
    ['/by/open', { mechanism: 'two' }, 200],
    ['/by/open', { mechanism: 'three' }, 401],
    ['/by/wide', { mechanism: 'three' }, 200],
    ['/by/wide', { mechanism: 'one' }, 401],
    ['/mixed', { mechanism: 'one', groups: ['admin'] }, 200],
    ['/mixed', { mechanism: 'two', groups: ['member'] }, 200],
    ['/mixed', { mechanism: 'two', groups: ['admin'] }, 403],
    ['/mixed', { mechanism: 'three', groups: ['admin'] }, 401],
    ['/shut', { groups: ['admin'] }, 403],
    ['/denied', { groups: ['admin'] }, 403],
  ])('%s answers %j with %i', async (path, caller, status) => {
    const headers = caller && asCaller({ name: 'caller', ...caller });
    expect((await app.request(path, { headers })).status).toBe(status);
  });

  it.each<[string, object, object[]]>([
    ['read', { groups: ['member'] }, [{ groups: ['admin'] }]],
    ['replaced', { groups: ['admin', 'member'] }, [{ groups: ['admin'] }, { groups: ['member'] }]],
    ['write', { groups: ['admin'], scopes: ['write'] }, [{ groups: ['admin'] }, { scopes: ['write'] }]],
  ])("a provider's %s admits %j, and none of %j", (method, admitted, refused) => {
    const callAs = (caller) =>
      app.nest.get(SecurityContext).runAs({ name: 'job', ...caller }, () => app.nest.get(LedgerHeir)[method]());
    expect(callAs(admitted)).toBe(method);
    for (const caller of refused) expect(() => callAs(caller)).toThrow(ForbiddenException);
  });
});
