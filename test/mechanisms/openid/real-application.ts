import { Controller, Get, Header, Inject, Post, UseGuards } from '@nestjs/common';
import { OpenIdContext, RolesAllowed, SecurityContext, SecurityGuard, SessionRegistry } from 'nestjs-jakarta-security';

/** The pages of the application that logs in at real providers. */
@Controller()
export class PagesController {
  constructor(
    @Inject(SecurityContext) private readonly security: SecurityContext,
    @Inject(OpenIdContext) private readonly openId: OpenIdContext,
    @Inject(SessionRegistry) private readonly sessions: SessionRegistry,
  ) {}

  @Get('public')
  who() {
    const caller = this.security.getCaller();
    return {
      name: caller?.name ?? null,
      roles: ['foo', 'bar', 'kaz'].filter((role) => this.security.isCallerInRole(role)),
    };
  }

  @Get('protected')
  @RolesAllowed('foo')
  protectedPage() {
    return this.who();
  }

  @Get('me')
  @UseGuards(SecurityGuard)
  async me() {
    const caller = this.security.getCaller()!;
    const { name, groups, source } = caller;
    return { name, groups, source, sessions: (await this.sessions.list(caller)).length };
  }

  @Get('claims')
  @UseGuards(SecurityGuard)
  claims() {
    return this.openId.getClaimsJson();
  }

  @Get('sso')
  async sso() {
    await this.security.authenticate({ mechanism: 'openid' });
    return this.who();
  }

  @Get('account')
  @UseGuards(SecurityGuard)
  @Header('Content-Type', 'text/html')
  account() {
    return '<!doctype html><form method="post" action="/logout"><button>Log out</button></form>';
  }

  @Post('logout')
  async logout() {
    await this.security.logout();
  }

  @Post('revoke-all')
  @UseGuards(SecurityGuard)
  async revokeAll() {
    await this.sessions.revokeAll(this.security.getCaller()!);
  }
}
