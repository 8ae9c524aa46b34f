import { describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { CurrentCaller, RolesAllowed } from 'nestjs-jakarta-security';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { platforms, startApplication } from '../../support/application.js';

@Controller()
class Routes {
  @Get('me') @RolesAllowed('**') me(@CurrentCaller() { groups }) {
    return groups;
  }
}

describe.each(platforms)("the groups of a strategy's user on %s", (platform) => {
  async function start(user: object, options = {}) {
    const strategy = {
      authenticate(this: any) {
        this.success({ id: 7, ...user });
      },
    };
    const mechanisms = [passportAuthentication({ strategy, ...options })];
    const app = await startApplication(platform, { controllers: [Routes], security: { mechanisms } });
    await app.request('/me');
    return { reply: await app.request('/me'), warnings: app.logs.filter((line) => line.includes('toCaller')) };
  }

  it.each<[object, object, string[], number]>([
    [{ roles: ['admin'] }, {}, ['admin'], 0],
    [{ roles: [0, 2, 'admin'] }, {}, ['0', '2', 'admin'], 0],
    [{ role: 1 }, { toCaller: ({ role }) => ({ name: 'ann', groups: [role] }) }, ['1'], 0],
    [{ role: 'admin' }, { toCaller: () => ({ name: 'ann' }) }, [], 0],
    [{ role: 'admin', roles: [] }, {}, [], 0],
    [{}, {}, [], 0],
    [{ role: 'admin' }, {}, [], 1],
    [{ role: 0 }, {}, [], 1],
    [{ role: { id: 1, name: 'admin' } }, {}, [], 1],
    [{ roles: 'admin' }, {}, [], 1],
    [{ roles: [{ name: 'admin' }] }, {}, [], 1],
  ])('are read from %j with %p, or a warning names toCaller', async (user, options, groups, count) => {
    const { reply, warnings } = await start(user, options);
    expect([reply.json, warnings.length]).toEqual([groups, count]);
  });

  it('says what is wrong with groups that are no list', async () => {
    const { reply, warnings } = await start({}, { toCaller: () => ({ name: 'ann', groups: 'admin' }) });
    expect([reply.status, warnings]).toEqual([500, [expect.stringContaining('groups that are not a list')]]);
  });

  it.each(['failureRedirect', 'successRedirect'])("warns that Passport's %s does nothing", async (option) => {
    const start = async (authenticateOptions) => {
      const mechanisms = [passportAuthentication({ strategy: { authenticate() {} }, authenticateOptions })];
      const app = await startApplication(platform, { security: { mechanisms } });
      await app.close();
      return app.logs.filter((line) => line.includes('authenticateOptions'));
    };
    expect(await start({ [option]: '/' })).toEqual([expect.stringContaining(option)]);
    expect(await start({ scope: ['email'], session: false })).toEqual([]);
  });
});
