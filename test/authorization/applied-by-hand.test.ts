import { describe, expect, it } from '@jest/globals';
import { Controller, Get, UseGuards } from '@nestjs/common';
import { PermitAll, SecurityGuard, UseMechanisms } from 'nestjs-jakarta-security';
import { platforms, startApplication } from '../support/application.js';
import { ANY, login, NOBODY, OPEN, statuses } from './setup.js';
import { copyMethods, warnings } from './wrappers.js';

/** As code that makes routes often does: it calls each decorator, and does not put the descriptor back. */
function decorate(type: Function, key: string, decorators: MethodDecorator[]) {
  const descriptor = Object.getOwnPropertyDescriptor(type.prototype, key)!;
  for (const decorator of decorators) decorator(type.prototype, key, descriptor);
}

describe.each(platforms)('a rule that is applied by a call, on %s', (platform) => {
  const refuseAll = UseGuards({ canActivate: () => false });

  it.each([
    ['@UseMechanisms, then SecurityGuard', [Get('it'), UseMechanisms('basic'), UseGuards(SecurityGuard)], ANY],
    ['@PermitAll(), then a guard of your own', [Get('it'), PermitAll(), refuseAll], NOBODY],
    ['@PermitAll(), then the route', [PermitAll(), Get('it')], OPEN],
  ])('keeps the decorators after it: %s', async (_name, decorators, expected) => {
    @Controller()
    class Routes {
      serve() {}
    }
    decorate(Routes, 'serve', decorators);
    const app = await startApplication(platform, { security: login, controllers: [Routes] });
    expect([await statuses(app, '/it'), warnings(app)]).toEqual([expected, []]);
  });

  it("opens one class's copy of a mixin's route, and no other's", async () => {
    class Mixin {
      @Get() serve() {}
    }
    @Controller('open')
    class Open {}
    @Controller('closed')
    class Closed {}
    for (const type of [Open, Closed]) copyMethods(type, Mixin);
    decorate(Open, 'serve', [PermitAll()]);
    const security = { ...login, protectAllRoutes: true };
    const app = await startApplication(platform, { security, controllers: [Open, Closed] });
    expect([await statuses(app, '/open'), await statuses(app, '/closed')]).toEqual([OPEN, ANY]);
  });
});
