import { Body, Controller, Get, Post, Query } from '@nestjs/common';
import { type Caller, CurrentCaller, RolesAllowed, SecurityContext } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { type Platform, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { FakeProvider, type Script } from '../../support/fake-provider.js';

@Controller()
export class SiteController {
  constructor(private readonly security: SecurityContext) {}

  @Get(['/', 'public', 'login']) open(@CurrentCaller() caller?: Caller) {
    return { name: caller?.name };
  }
  @Get('secured') @RolesAllowed('**') secured(@CurrentCaller() caller: Caller) {
    return caller;
  }
  @Post('secured') @RolesAllowed('**') order(@Body() body) {
    return { ordered: body };
  }
  @Get('sso') sso(@Query('with') mechanism: string, @Query('remember') remember?: string) {
    return this.security.authenticate({
      mechanism,
      rememberMe: remember === undefined ? undefined : remember === 'yes',
    });
  }
  @Post('logout') logout() {
    return this.security.logout();
  }
}

/** A provider, an application that logs in there, and a browser. */
export async function startSite(platform: Platform, options = {}, { script = {} as Script, security = {} } = {}) {
  const provider = await FakeProvider.start(script);
  const mechanisms = [openIdAuthentication({ ...provider.client, ...options })];
  const app = await startApplication(platform, {
    security: { mechanisms, ...security },
    controllers: [SiteController],
  });
  return { provider, app, browser: new Browser(app) };
}
