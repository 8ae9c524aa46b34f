import { afterEach, describe, expect, it } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { formAuthentication, PermitAll, RolesAllowed } from 'nestjs-jakarta-security';
import { closeApplications, platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { startSite } from './setup.js';

@Controller()
class Pages {
  @Get('ruled') @RolesAllowed('foo') ruled() {}
  @Get('app/*') application() {}
  @Get('open/*') @PermitAll() open() {}
}

afterEach(closeApplications);

describe.each(platforms)('a login page on %s', (platform) => {
  describe.each([true, false])('with useForwardToLogin: %s', (useForwardToLogin) => {
    it.each([
      ['/ruled', 401, 1],
      ['/app/login', 401, 1],
      ['/open/login', 200, 0],
      ['/login', 200, 0],
    ])('at %s gives %d, and %d warning that it needs a login itself', async (loginPage, status, count) => {
      const security = { mechanisms: [formAuthentication({ loginToContinue: { loginPage, useForwardToLogin } })] };
      const app = await startSite(platform, { security, controllers: [Pages] }, 'protectAllRoutes');
      for (const browser of [new Browser(app), new Browser(app)])
        expect((await browser.get('/servlet')).status).toBe(status);
      expect(app.logs.filter((line) => /login page.*@PermitAll\(\)/.test(line))).toHaveLength(count);
    });
  });
});
