import { describe, expect, it } from '@jest/globals';
import { All, Controller, Get, UseGuards } from '@nestjs/common';
import { DenyAll, formAuthentication, RolesAllowed, ScopesAllowed, SecurityGuard } from 'nestjs-jakarta-security';
import { platforms, startApplication } from '../support/application.js';
import { ADMIN, ANY, login, NOBODY, OPEN, statuses } from './setup.js';

describe.each(platforms)("a login page's exemption, on %s", (platform) => {
  @Controller()
  @RolesAllowed('admin')
  class Pages {
    @All('login') login() {}
    @Get('other') other() {}
    @Get('pages/:name') page() {}
    @Get('own') @RolesAllowed('admin') own() {}
    @Get('scoped') @ScopesAllowed('read') scoped() {}
  }
  @Controller()
  class Methods {
    @Get('guarded') @UseGuards(SecurityGuard) guarded() {}
  }
  @Controller()
  @DenyAll()
  class Denied {
    @Get('denied') denied() {}
  }

  it.each([
    ['/login', 'GET /login', OPEN],
    ['/login', 'DELETE /login', ADMIN],
    ['/login', 'GET /other', ADMIN],
    ['/pages/login', 'GET /pages/login', ADMIN],
    ['/own', 'GET /own', ADMIN],
    ['/scoped', 'GET /scoped', [401, 403, 403]],
    ['/guarded', 'GET /guarded', ANY],
    ['/denied', 'GET /denied', NOBODY],
  ])('with the page at %s, %s answers %j', async (loginPage, line, expected) => {
    const app = await startApplication(platform, {
      controllers: [Pages, Methods, Denied],
      security: { ...login, mechanisms: [...login.mechanisms, formAuthentication({ loginToContinue: { loginPage } })] },
    });
    const [method, path] = line.split(' ');
    expect(await statuses(app, path!, method)).toEqual(expected);
  });
});
