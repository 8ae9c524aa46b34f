import { beforeAll, describe, expect, test } from '@jest/globals';
import { Controller, Get, Inject } from '@nestjs/common';
import {
  basicAuthentication,
  inMemoryIdentityStore,
  PermitAll,
  RolesAllowed,
  ScopesAllowed,
  SecurityContext,
} from 'nestjs-jakarta-security';
import { basic, platforms, startApplication } from '../../support/application.js';
import { FakeProvider } from '../../support/fake-provider.js';
import { accessToken, ApiController, mechanismFor, OK, outcome, startWith } from './setup.js';

@Controller('orders')
@ScopesAllowed('orders')
class OrdersController {
  constructor(@Inject(SecurityContext) private readonly security: SecurityContext) {}
  @Get('list') list() {
    return { mayWrite: this.security.hasAccessToWebResource('/orders/write', 'GET') };
  }
  @Get('write') @ScopesAllowed('write') write() {}
  @Get('admin') @RolesAllowed('admin') admin() {}
  @Get('permitted') @PermitAll() permitted() {}
  @Get('nobody') @ScopesAllowed() nobody() {}
}

@Controller('child')
class ChildController extends OrdersController {
  @Get('write') override write() {}
}

const lacks = (scope?: string) => [403, `Bearer error="insufficient_scope"${scope ? `, scope="${scope}"` : ''}`];

describe.each(platforms)('@ScopesAllowed on %s', (platform) => {
  let provider: FakeProvider;
  let api: Awaited<ReturnType<typeof startWith>>;

  beforeAll(async () => {
    provider = await FakeProvider.start();
    const identityStores = [inMemoryIdentityStore({ callers: [{ callerName: 'local', password: 'secret' }] })];
    const security = { mechanisms: [mechanismFor(provider), basicAuthentication()], identityStores };
    api = await startWith(platform, security, [ApiController, OrdersController, ChildController]);
  });

  test.each<[string, object, unknown[]]>([
    ['/read', { scope: 'x read' }, OK],
    ['/read', { scope: ['all'] }, OK],
    ['/read', { scp: 'x all' }, OK],
    ['/read', { scp: ['read'] }, OK],
    ['/read', { scope: 'reader READ', groups: ['read'] }, lacks('read all')],
    ['/read', { scope: { read: true } }, lacks('read all')],
    ['/orders/list', { scope: 'orders' }, OK],
    ['/orders/list', { scope: 'write' }, lacks('orders')],
    ['/orders/write', { scope: 'write' }, OK],
    ['/orders/write', { scope: 'orders' }, lacks('write')],
    ['/orders/admin', { scope: 'orders', groups: ['admin'] }, OK],
    ['/orders/admin', { scope: 'orders' }, lacks()],
    ['/orders/admin', { groups: ['admin'] }, lacks('orders')],
    ['/orders/permitted', { scope: 'orders' }, OK],
    ['/orders/permitted', {}, lacks('orders')],
    ['/orders/nobody', { scope: 'orders' }, [403, undefined]],
    ['/child/write', { scope: 'orders write' }, OK],
    ['/child/write', { scope: 'orders' }, lacks('write')],
  ])('%s with %j', async (path, claims, expected) => {
    expect(await api.ask(accessToken(provider, claims), path)).toEqual(expected);
  });

  test("it needs a caller, and another mechanism's caller gets a plain 403", async () => {
    expect((await api.request('/read')).status).toBe(401);
    expect(outcome(await api.request('/read', { headers: basic('local', 'secret') }))).toEqual([403, undefined]);
  });

  test('hasAccessToWebResource counts it', async () => {
    const mayWrite = async (scope) => (await api.call(accessToken(provider, { scope }), '/orders/list')).json.mayWrite;
    expect([await mayWrite('orders'), await mayWrite('orders write')]).toEqual([false, true]);
  });

  test('without SecurityModule the route stays closed', async () => {
    const app = await startApplication(platform, { controllers: [ApiController] });
    expect((await app.request('/read')).status).toBe(500);
  });
});

test.each(['', 'read write', 'a"b'])('the scope %j is refused where it is written', (scope) => {
  expect(() => ScopesAllowed(scope)).toThrow('@ScopesAllowed takes');
});
