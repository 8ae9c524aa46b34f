import { setTimeout as pause } from 'node:timers/promises';
import { Body, Controller, Get, Inject, Post, UnauthorizedException, UseGuards } from '@nestjs/common';
import {
  basicAuthentication,
  CredentialValidationResult,
  formAuthentication,
  IdentityStoreHandler,
  SecurityContext,
  SecurityGuard,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { type ApplicationSetup, basic, type Platform, startApplication } from '../../support/application.js';

@Controller()
export class Routes {
  constructor(
    @Inject(IdentityStoreHandler) private readonly stores: IdentityStoreHandler,
    @Inject(SecurityContext) private readonly security: SecurityContext,
  ) {}
  @Get('secret') @UseGuards(SecurityGuard) secret() {}
  @Get('open') open() {}
  @Post('login') @UseGuards(SecurityGuard) login() {}
  @Post('as-system') asSystem(@Body() { username, password }) {
    const check = async () => {
      const { status } = await this.stores.validate(new UsernamePasswordCredential(username, password));
      if (status !== 'VALID') throw new UnauthorizedException();
    };
    return this.security.runAs({ name: 'system' }, () => this.security.runAs({ name: 'inner' }, check));
  }
}

/** A store in which everyone has this password, and names are case-sensitive. */
export const storeWith = (password: string, more = {}) => ({
  calls: 0,
  async validate(credential: UsernamePasswordCredential) {
    this.calls++;
    await pause(2);
    return credential.password.compareTo(password)
      ? CredentialValidationResult.valid({ caller: credential.caller })
      : CredentialValidationResult.INVALID_RESULT;
  },
  ...more,
});

export async function startSite(
  platform: Platform,
  security: ApplicationSetup['security'],
  { trustsProxy = true, ...setup }: ApplicationSetup & { trustsProxy?: boolean } = {},
) {
  const app = await startApplication(platform, {
    security: {
      mechanisms: [formAuthentication(), basicAuthentication()],
      identityStores: [storeWith('right')],
      ...security,
    },
    controllers: [Routes],
    fastify: { trustProxy: trustsProxy },
    ...setup,
    main(nest) {
      if (platform === 'express') nest.getHttpAdapter().getInstance().set('trust proxy', trustsProxy);
      return setup.main?.(nest);
    },
  });
  const attempt = async (name: string, password: string, headers = {}) =>
    (await app.request('/secret', { headers: { ...basic(name, password), ...headers } })).status;
  return { ...app, attempt };
}

export const from = (host: number) => ({ 'x-forwarded-for': `192.0.2.${host}` });

/** The statuses of attempts that are made one after another. */
export async function inTurn<T>(inputs: T[], attempt: (input: T, index: number) => Promise<number>) {
  const statuses: number[] = [];
  for (const [index, input] of inputs.entries()) statuses.push(await attempt(input, index));
  return statuses;
}

/** How often each status answers attempts that are made at once. */
export async function atOnce(count: number, attempt: (index: number) => Promise<number>) {
  const tally: Record<number, number> = {};
  for (const status of await Promise.all(Array.from({ length: count }, (_, index) => attempt(index))))
    tally[status] = (tally[status] ?? 0) + 1;
  return tally;
}
