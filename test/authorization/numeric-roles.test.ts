import { describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import {
  CredentialValidationResult,
  type IdentityStore,
  inMemoryIdentityStore,
  RolesAllowed,
  SecurityContext,
  type SecurityModuleOptions,
} from 'nestjs-jakarta-security';
import { runAsCaller } from 'nestjs-jakarta-security/testing';
import { platforms, startApplication } from '../support/application.js';
import { ADMIN, ANY, login, MEMBER, statuses } from './setup.js';

enum Role {
  admin,
  member,
  auditor,
}

const callers = (['member', 'admin'] as const).map((name) => ({
  callerName: name,
  password: 'pw',
  groups: [Role[name]],
}));

describe.each(platforms)('a number as a role or a group, on %s', (platform) => {
  function start(security: SecurityModuleOptions) {
    @Controller()
    class Site {
      @Get('admin') @RolesAllowed(Role.admin) admin() {}
      @Get('text') @RolesAllowed('0') text() {}
      @Get('free') free() {}
    }
    const identityStores = security.identityStores ?? [inMemoryIdentityStore({ callers })];
    return startApplication(platform, { security: { ...login, identityStores, ...security }, controllers: [Site] });
  }
  const own = {
    validate: ({ caller }) => CredentialValidationResult.valid({ caller, groups: [Role[caller as 'admin']] }),
  };
  const groupsOnly = {
    validationTypes: () => ['PROVIDE_GROUPS' as const],
    getCallerGroups: () => new Set([Role.admin]),
  };

  it.each<[string, SecurityModuleOptions, string, number[]]>([
    ['in @RolesAllowed', {}, '/admin', ADMIN],
    ['is its decimal string', {}, '/text', ADMIN],
    ['in a constraint', { constraints: [{ urlPatterns: ['/free'], rolesAllowed: [Role.admin] }] }, '/free', ADMIN],
    ['in groupRoles', { groupRoles: { [Role.member]: [Role.admin], [Role.admin]: [] } }, '/admin', MEMBER],
    ['in roleHierarchy', { roleHierarchy: { [Role.member]: [Role.admin] } }, '/admin', ANY],
    ['from a store of your own', { identityStores: [own as never] }, '/admin', ADMIN],
    ['from a store of groups', { identityStores: [...login.identityStores, groupsOnly as never] }, '/admin', ANY],
  ])('%s', async (_name, security, path, expected) => {
    expect(await statuses(await start(security), path)).toEqual(expected);
  });

  it('in runAs, the test kit and isCallerInRole', async () => {
    const context = (await start({})).nest.get(SecurityContext);
    const ask = () => [
      context.getCaller()?.roles,
      ...[Role.admin, Role.auditor].map((role) => context.isCallerInRole(role)),
    ];
    const expected = [['0'], true, false];
    expect(context.runAs({ name: 'job', groups: [Role.admin, '0'] }, ask)).toEqual(expected);
    expect(runAsCaller({ name: 'ann', roles: [Role.admin] }, ask)).toEqual(expected);
  });
});

it("leaves a store's groups typed as strings, for a handler of your own", async () => {
  const store: IdentityStore = { getCallerGroups: ({ callerGroups }) => callerGroups };
  const result = CredentialValidationResult.valid({ caller: 'ann', groups: [Role.admin] });
  const groups: string[] = [...((await store.getCallerGroups?.(result)) ?? [])];
  expect(groups).toEqual(['0']);
});

it.each([NaN, Infinity, 2 ** 53, undefined])('%p names no role', (role) => {
  expect(() => RolesAllowed(role as number)).toThrow('@RolesAllowed takes');
  expect(() => runAsCaller({ name: 'ann', groups: [role as number] }, () => {})).toThrow(TypeError);
});
