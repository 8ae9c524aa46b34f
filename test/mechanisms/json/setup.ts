import { Body, Controller, Get, Post, Query } from '@nestjs/common';
import {
  inMemoryRememberMeStore,
  jsonAuthentication,
  RolesAllowed,
  SecurityContext,
  SessionData,
  type SecurityModuleOptions,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { type ApplicationSetup, type Platform, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import type { RequestOptions } from '../../support/http-client.js';
import { rezaStore } from '../../support/query-mechanism.js';

export const REZA = { username: 'reza', password: 'secret1' };
export const ALEX = { username: 'alex', password: 'secret2' };
export const AS_REZA = { caller: { name: 'reza', roles: ['foo', 'bar'] } };

/** A page's `fetch`, with the browser's cookies. */
export class Script extends Browser {
  override send(target: string, options: RequestOptions = {}) {
    return super.send(target, {
      ...options,
      headers: { accept: '*/*', 'sec-fetch-dest': 'empty', ...options.headers },
    });
  }

  logIn = (body: object = REZA, headers = {}) => this.send('/auth/login', { body, headers });
  logOut = (headers = {}) => this.send('/auth/logout', { method: 'POST', headers });
  name = async (headers = {}) => (await this.send('/auth/me', { headers })).json.caller?.name;
  set = (key: unknown, value: unknown, headers = {}) => this.send('/data', { body: { key, value }, headers });
  read = async (key: string, headers = {}) =>
    (await this.send(`/data?key=${encodeURIComponent(key)}`, { headers })).json.value;

  /** Another browser that has the same cookies now. */
  copy(app = this.app): Script {
    const copy = new Script(app);
    for (const [name, value] of this.cookies) copy.cookies.set(name, value);
    return copy;
  }
}

@Controller()
class Api {
  constructor(
    private readonly security: SecurityContext,
    private readonly data: SessionData,
  ) {}

  @Get('orders')
  @RolesAllowed('foo')
  orders() {
    return { mechanism: this.security.getCaller()!.mechanism };
  }

  @Post('sign-in')
  async signIn(@Body() { username, password, rememberMe }) {
    const credential = new UsernamePasswordCredential(username, password);
    return { status: await this.security.authenticate({ credential, rememberMe }) };
  }

  @Get('data')
  async read(@Query('key') key: string) {
    return { value: await this.data.get(key) };
  }

  @Post('data')
  write(@Body() { key, value }) {
    return this.data.set(key, value);
  }
}

export const startApi = (platform: Platform, security: SecurityModuleOptions = {}, setup: ApplicationSetup = {}) =>
  startApplication(platform, {
    ...setup,
    controllers: [Api, ...(setup.controllers ?? [])],
    security: {
      mechanisms: [jsonAuthentication({ rememberMe: { cookieSecureOnly: false } })],
      identityStores: [rezaStore],
      rememberMeIdentityStore: inMemoryRememberMeStore(),
      ...security,
    },
  });
