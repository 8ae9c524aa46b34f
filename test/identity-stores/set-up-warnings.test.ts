import { afterEach, describe, expect, it } from '@jest/globals';
import { Controller, Get, UseGuards } from '@nestjs/common';
import {
  basicAuthentication,
  type Caller,
  CallerOnlyCredential,
  CredentialValidationResult,
  CurrentCaller,
  formAuthentication,
  inMemoryIdentityStore,
  SecurityGuard,
} from 'nestjs-jakarta-security';
import { basic, closeApplications, platforms, startApplication } from '../support/application.js';

@Controller()
@UseGuards(SecurityGuard)
class MeController {
  @Get()
  me(@CurrentCaller() { source, groups }: Caller) {
    return { source, groups: [...groups] };
  }
}

const { INVALID_RESULT, NOT_VALIDATED_RESULT } = CredentialValidationResult;
const memory = (options = {}, password = 'ann-secret', groups: string[] = []) =>
  inMemoryIdentityStore({ callers: [{ callerName: 'ann', password, groups }], ...options });
const own = (members = {}) => ({ validate: () => INVALID_RESULT, ...members });
const groupsOnly = (options = {}) => memory({ useFor: ['PROVIDE_GROUPS'], ...options });
const onlyGroups = { getCallerGroups: () => ['admin'] };
const two = [memory({ id: 'staff' }), memory({ id: 'customers' })];

afterEach(closeApplications);

describe.each(platforms)('on %s', (platform) => {
  async function start(identityStores, security = {}) {
    const app = await startApplication(platform, {
      security: { mechanisms: [basicAuthentication()], identityStores, ...security },
      controllers: [MeController],
    });
    return {
      ...app,
      login: (password: string) => app.request('/', { headers: basic('ann', password) }),
      warnings: () => app.logs.filter((line) => line.includes('identityStores')),
    };
  }

  it.each([
    ['two in-memory stores', [memory(), memory()], /\[0\] and identityStores\[1\] share the source "memory".*`id`/],
    ['three own stores', [own(), own(), own()], /share the source "application".*`id`/],
    ['two stores with one id', [memory({ id: 'x' }), own({ id: 'x' })], /share the source "x".*`id`/],
    ['a store with only getCallerGroups', [memory(), onlyGroups], /\[1\] has no validate.*validationTypes/],
    ['a groups-only store that cannot give any', [own({ validationTypes: () => ['PROVIDE_GROUPS'] })], /never asked/],
    ['groups for the names of two stores', [...two, groupsOnly()], /\[2\] gives its groups.*forSources/],
    ['forSources on a store that validates', [memory({ forSources: ['x'] })], /forSources has no effect/],
    ['a misspelt source', [...two, groupsOnly({ forSources: ['staf'] })], /"staf".*staff, customers/],
  ])('warns at boot of %s', async (_title, stores, warning) => {
    expect((await start(stores)).warnings()).toEqual([expect.stringMatching(warning)]);
  });

  it.each([
    ['stores with ids', two],
    ['stores of two kinds', [memory(), own()]],
    ['one id for two kinds of credential', [memory(), own({ id: 'memory', credentialTypes: [CallerOnlyCredential] })]],
    ['groups for the names of one store', [memory(), groupsOnly()]],
    ['an own groups-only store', [own(), { ...onlyGroups, validationTypes: () => new Set(['PROVIDE_GROUPS']) }]],
    ['listed sources', [...two, groupsOnly({ forSources: ['staff'] }), groupsOnly({ forSources: '*' })]],
    ["a source that an own store's results may name", [own(), groupsOnly({ forSources: ['tenant-1'] })]],
  ])('says nothing of %s, even after a wrong password', async (_title, stores) => {
    const app = await start(stores);
    expect((await app.login('wrong')).status).toBe(401);
    expect(app.warnings()).toEqual([]);
  });

  it('boots with a useFor that works only in a request', async () => {
    expect((await start([memory({ useFor: () => JSON.parse('{') })])).warnings()).toEqual([]);
  });

  it("leaves it to the application's own handler which stores it asks", async () => {
    const app = await start([onlyGroups], { identityStoreHandler: { validate: () => NOT_VALIDATED_RESULT } });
    expect((await app.login('ann-secret')).status).toBe(401);
    expect(app.warnings()).toEqual([]);
  });

  it.each([
    ['no store', []],
    ['a groups-only store', [groupsOnly()]],
    ['a store for another credential', [own({ credentialTypes: [CallerOnlyCredential] })]],
    ['a store that takes no password', [own({ validate: () => NOT_VALIDATED_RESULT })]],
  ])('warns once at a BASIC login with %s', async (_title, stores) => {
    const app = await start(stores);
    for (const password of ['ann-secret', 'other']) expect((await app.login(password)).status).toBe(401);
    expect(app.warnings()).toEqual([expect.stringContaining('no store in identityStores')]);
    expect(app.logs.join()).not.toContain('ann-secret');
  });

  it('says nothing of a store that checks some passwords and leaves others alone', async () => {
    const validate = (credential) => (credential.compareTo('ann', 'own') ? INVALID_RESULT : NOT_VALIDATED_RESULT);
    const app = await start([own({ validate })]);
    for (const password of ['own', 'other']) expect((await app.login(password)).status).toBe(401);
    expect(app.warnings()).toEqual([]);
  });

  it('warns at a FORM login with no store', async () => {
    const form = formAuthentication({ loginToContinue: { loginPage: '/login', errorPage: '/error' } });
    const app = await start([], { mechanisms: [form] });
    await app.request('/j_security_check', {
      method: 'POST',
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
      body: 'j_username=ann&j_password=ann-secret',
    });
    expect(app.warnings()).toEqual([expect.stringContaining('no store in identityStores')]);
  });

  it('keeps the source of stores without an id', async () => {
    const app = await start([memory(), memory({}, 'other')]);
    for (const password of ['ann-secret', 'other']) expect((await app.login(password)).json.source).toBe('memory');
  });

  it.each([1, 200])('never lends the groups of a store that validates, at priority %d', async (priority) => {
    const app = await start([memory({ id: 'staff', priority }, 'ann-secret', ['admin']), memory({}, 'other')]);
    expect((await app.login('ann-secret')).json).toEqual({ source: 'staff', groups: ['admin'] });
    expect((await app.login('other')).json).toEqual({ source: 'memory', groups: [] });
  });
});
