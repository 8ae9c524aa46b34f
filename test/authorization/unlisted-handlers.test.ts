// Each request gets its own controller, whose handlers are functions that the boot has never seen.
import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Scope, UseGuards } from '@nestjs/common';
import {
  basicAuthentication,
  PermitAll,
  RolesAllowed,
  ScopesAllowed,
  SecurityGuard,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import { platforms, startApplication } from '../support/application.js';
import { ADMIN, ANY, login, OPEN, statuses } from './setup.js';

const DENIED = [403, 403, 403];

describe.each(platforms)('a handler that an instance replaces, on %s', (platform) => {
  async function statusesOf(decorator: MethodDecorator, replace: (method: Function) => Function) {
    @Controller({ scope: Scope.REQUEST })
    @PermitAll()
    class Routes {
      constructor() {
        this.serve = replace(Reflect.get(Routes.prototype, 'serve')) as () => void;
      }
      run() {}
      @Get('it') @decorator serve() {}
    }
    const mechanisms = [...login.mechanisms, basicAuthentication({ name: 'other' })];
    return statuses(
      await startApplication(platform, { controllers: [Routes], security: { ...login, mechanisms } }),
      '/it',
    );
  }

  function nameless(method: Function) {
    const copy = Object.defineProperty(() => {}, 'name', { value: '' });
    for (const key of Reflect.getMetadataKeys(method))
      Reflect.defineMetadata(key, Reflect.getMetadata(key, method), copy);
    return copy;
  }

  it.each([
    ['no rule', () => {}, OPEN],
    ['SecurityGuard', UseGuards(SecurityGuard), ANY],
    ['@RolesAllowed', RolesAllowed('admin'), DENIED],
    ['@ScopesAllowed', ScopesAllowed('orders'), DENIED],
    ['@UseMechanisms', UseMechanisms('other'), DENIED],
  ])('by one with no name, under %s, is no more open for it', async (_title, decorator, expected) => {
    expect(await statusesOf(decorator, nameless)).toEqual(expected);
  });

  it('by a bound copy whose name two methods have, gets the rules of both', async () => {
    const renamed: MethodDecorator = (target, key, descriptor) => {
      Object.defineProperty(descriptor.value, 'name', { value: 'run' });
      return RolesAllowed('admin')(target, key, descriptor);
    };
    expect(await statusesOf(renamed, (method) => method.bind(undefined))).toEqual(ADMIN);
  });
});
