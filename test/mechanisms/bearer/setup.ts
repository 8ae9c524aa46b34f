import { Controller, Get, UseGuards } from '@nestjs/common';
import { CurrentCaller, RolesAllowed, ScopesAllowed, SecurityGuard } from 'nestjs-jakarta-security';
import { bearerAuthentication } from 'nestjs-jakarta-security/openid';
import { startApplication } from '../../support/application.js';
import type { FakeProvider, Json } from '../../support/fake-provider.js';

export const INVALID = [401, 'Bearer error="invalid_token"'];
export const OK = [200, undefined];

@Controller()
export class ApiController {
  @Get('public') open(@CurrentCaller() caller) {
    return { name: caller?.name };
  }
  @Get('me') @UseGuards(SecurityGuard) me(@CurrentCaller() caller) {
    return caller;
  }
  @Get('foo') @RolesAllowed('foo') foo() {}
  @Get('read') @ScopesAllowed('read', 'all') read() {}
}

export const bearer = (token: string) => ({ headers: { authorization: `Bearer ${token}` } });
export const outcome = (reply) => [reply.status, reply.headers['www-authenticate']];

export const accessToken = (provider: FakeProvider, patch: Json = {}, signing?) =>
  provider.sign(provider.claims({ aud: 'api', ...patch }), signing);

export const mechanismFor = (provider: FakeProvider, options = {}) =>
  bearerAuthentication({ issuer: provider.issuer, audience: 'api', ...options });

export async function startWith(platform, security, controllers: any[] = [ApiController]) {
  const app = await startApplication(platform, { controllers, security });
  const call = async (token: string | Promise<string>, path = '/me') => app.request(path, bearer(await token));
  return { ...app, call, ask: async (token, path?) => outcome(await call(token, path)) };
}

export const startApi = (platform, provider: FakeProvider, options = {}) =>
  startWith(platform, { mechanisms: [mechanismFor(provider, options)] });
