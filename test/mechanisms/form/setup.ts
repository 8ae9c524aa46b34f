import { All, Body, Controller, Get, Inject, Post, Req } from '@nestjs/common';
import {
  formAuthentication,
  inMemoryIdentityStore,
  PermitAll,
  RolesAllowed,
  SecurityContext,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { type ApplicationSetup, type Platform, startApplication } from '../../support/application.js';

export const REZA = { j_username: 'reza', j_password: 'secret1' };
export const ALEX = { j_username: 'alex', j_password: 'secret2' };
export const WRONG = { ...REZA, j_password: 'wrong' };
export const BARE = { accept: '', 'sec-fetch-dest': '', 'sec-fetch-site': '' };

const identityStores = [
  inMemoryIdentityStore({
    callers: [
      { callerName: 'reza', password: 'secret1', groups: ['foo'] },
      { callerName: 'alex', password: 'secret2', groups: ['foo'] },
      { callerName: 'guest', password: 'secret3' },
    ],
  }),
];

export const protections = {
  decorators: {},
  constraints: { constraints: [{ urlPatterns: ['/servlet/*'], rolesAllowed: ['foo'] }] },
  'a constraint on /*': { constraints: [{ urlPatterns: ['/*'], rolesAllowed: ['foo'] }] },
  protectAllRoutes: { protectAllRoutes: true },
};
export type Protection = keyof typeof protections;

function siteController(protection: Protection) {
  const Protected = protection === 'decorators' ? RolesAllowed('foo') : () => {};

  @Controller()
  class SiteController {
    constructor(@Inject(SecurityContext) private readonly security: SecurityContext) {}

    @Get()
    home() {
      return `home of ${this.name}`;
    }

    @Get(['login', 'other-login'])
    loginPage() {
      return 'login page';
    }

    @Get('login-error')
    errorPage() {
      return 'error page';
    }

    @Post('login')
    async login(@Body() body) {
      const credential = new UsernamePasswordCredential(body.j_username, body.j_password);
      const status = await this.security.authenticate({
        credential,
        newAuthentication: body.anew === 'yes',
        mechanism: body.mechanism,
      });
      return `login page: ${status}`;
    }

    @Post('logout')
    async logout() {
      await this.security.logout();
      return `goodbye ${this.name}`;
    }

    @Post('servlet/confirm')
    @Protected
    async confirm(@Body('password') password) {
      const credential = new UsernamePasswordCredential(this.name, password);
      return this.security.authenticate({ credential });
    }

    @All(['servlet', 'servlet/deep/page'])
    @Protected
    servlet(@Req() request) {
      return `${request.method} for ${this.name}`;
    }

    @Get('who')
    @PermitAll()
    who() {
      return this.name;
    }

    private get name() {
      return this.security.getCallerPrincipal()?.name ?? 'nobody';
    }
  }
  return SiteController;
}

export function startSite(platform: Platform, setup: ApplicationSetup = {}, protection: Protection = 'decorators') {
  return startApplication(platform, {
    ...setup,
    controllers: [siteController(protection), ...(setup.controllers ?? [])],
    security: { mechanisms: [formAuthentication()], identityStores, ...protections[protection], ...setup.security },
  });
}
