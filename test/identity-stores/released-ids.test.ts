import { beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import {
  basicAuthentication,
  CredentialValidationResult as Result,
  CurrentCaller,
  RolesAllowed,
} from 'nestjs-jakarta-security';
import { passportAuthentication, type PassportCaller } from 'nestjs-jakarta-security/passport';
import { basic, startApplication, type TestApplication } from '../support/application.js';

@Controller()
class Routes {
  @Get('me') @RolesAllowed('**') me(@CurrentCaller() caller) {
    return caller;
  }
}

const start = (security) => startApplication('express', { controllers: [Routes], security });

describe("a store of the first release's time", () => {
  let app: TestApplication;
  let callerUniqueId: any;
  beforeAll(async () => {
    const store = { validate: () => Result.valid({ caller: 'ann', callerUniqueId }) };
    app = await start({ mechanisms: [basicAuthentication()], identityStores: [store] });
  });

  it.each<[unknown, string | undefined, number]>([
    [0, '0', 0],
    [1.5, '1.5', 0],
    ['', undefined, 0],
    [null, undefined, 0],
    [{ tenant: 1, id: 2 }, undefined, 1],
    [2 ** 53, undefined, 1],
    [Number.NaN, undefined, 1],
  ])('logs in a caller with the id %p', async (given, uniqueId, warnings) => {
    callerUniqueId = given;
    const { status, json } = await app.request('/me', { headers: basic('ann', 'secret1') });
    expect([status, json.uniqueId]).toEqual([200, uniqueId]);
    expect(app.logs.filter((line) => line.includes('callerUniqueId must be'))).toHaveLength(warnings);
  });
});

describe("a toCaller that returns the application's whole user", () => {
  let app: TestApplication;
  let user: unknown;
  beforeAll(async () => {
    const strategy = {
      name: 'own',
      authenticate(this: any) {
        this.success(user);
      },
    };
    app = await start({ mechanisms: [passportAuthentication({ strategy, toCaller: (row: any) => row })] });
  });

  it.each<[object, string | undefined, string]>([
    [{ uniqueId: { id: 1 } }, undefined, 'The uniqueId from toCaller'],
    [{ uniqueId: 2 ** 53 }, '9007199254740992', 'may have been rounded'],
    [{ uniqueId: 7, email: { work: 'ann@example.test' } }, '7', 'The email from toCaller'],
    [{ uniqueId: 1.5, principal: 'ann@EXAMPLE.TEST' }, '1.5', 'The principal from toCaller'],
  ])('logs in %j, with a warning', async (fields, uniqueId, warning) => {
    user = { name: 'ann', ...fields };
    const { status, json } = await app.request('/me');
    expect([status, json.uniqueId, json.principal]).toEqual([200, uniqueId, { name: 'ann' }]);
    expect(app.logs.join('\n')).toContain(warning);
  });

  it('compiles for a row with nullable columns', async () => {
    const row: { name: string; email: string | null; emailVerified: Date | null; principal: string | null } = {
      name: 'ann',
      email: null,
      emailVerified: new Date(),
      principal: null,
    };
    user = row satisfies PassportCaller;
    expect((await app.request('/me')).json.name).toBe('ann');
  });
});
