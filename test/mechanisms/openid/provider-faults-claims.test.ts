import { describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { type Caller, CurrentCaller, RolesAllowed } from 'nestjs-jakarta-security';
import { bearerAuthentication } from 'nestjs-jakarta-security/openid';
import { platforms, startApplication } from '../../support/application.js';
import { FakeProvider } from '../../support/fake-provider.js';

@Controller()
class Api {
  @Get()
  @RolesAllowed('**')
  get(@CurrentCaller() { name, groups }: Caller) {
    return [name, ...groups];
  }
}

const leftOut = { _claim_names: { groups: 'src1' } };
const domains = { requiredClaims: { hd: ['a.test', 'b.test'] } };

describe.each(platforms)("a provider's odd claims on %s", (platform) => {
  it.each<[string, object, object, number | string[]]>([
    ['an empty name and a lone group', {}, { preferred_username: '', groups: 'a b' }, ['s', 'a b']],
    ['a name that is no string', {}, { preferred_username: 7 }, 401],
    ['a group that is no string', {}, { groups: ['a', {}] }, 401],
    ['an inherited property', { callerNameClaim: 'constructor.name' }, {}, ['s']],
    ['both a dotted name and a path', { callerGroupsClaim: 'x.y' }, { 'x.y': ['a'], x: { y: ['b'] } }, ['s', 'a']],
    ['dots within a path', { callerGroupsClaim: () => ['x.y', 'z'] }, { 'x.y': { z: ['a'] } }, ['s', 'a']],
    ['groups left out', {}, leftOut, 401],
    ['hasgroups', {}, { hasgroups: true }, 401],
    ['groups left out that are not used', { callerGroupsClaim: 'roles' }, leftOut, ['s']],
    ['groups that are looked up', { groupsLookup: async ({ sub }) => [`of-${sub}`] }, leftOut, ['s', 'of-s']],
    ['a lookup that fails', { groupsLookup: () => Promise.reject(new Error('down')) }, leftOut, 503],
    ['a lookup that returns nothing', { groupsLookup: () => undefined }, leftOut, 503],
    ['a required value', domains, { hd: 'b.test' }, ['s']],
    ['another value than is required', domains, { hd: 'c.test' }, 401],
    ['no value where one is required', domains, {}, 401],
  ])('%s', async (_name, claimsDefinition, claims, expected) => {
    const provider = await FakeProvider.start();
    provider.user = { sub: 's', aud: 'api', ...claims };
    const app = await startApplication(platform, {
      controllers: [Api],
      security: { mechanisms: [bearerAuthentication({ issuer: provider.issuer, audience: 'api', claimsDefinition })] },
    });
    const authorization = `Bearer ${await provider.sign(provider.claims())}`;
    const { status, json } = await app.request('/', { headers: { authorization } });
    expect(status === 200 ? json : status).toEqual(expected);
  });
});
