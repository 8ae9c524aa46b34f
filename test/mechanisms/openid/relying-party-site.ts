import { afterEach, expect } from '@jest/globals';
import { All, Controller, Get, Inject, Post } from '@nestjs/common';
import { OpenIdContext, RolesAllowed, SecurityContext } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { type ApplicationSetup, type Platform, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { FakeProvider, type Json, logIn, type Script } from '../../support/fake-provider.js';
import type { Reply } from '../../support/http-client.js';

@Controller()
export class SiteController {
  constructor(
    @Inject(SecurityContext) private readonly security: SecurityContext,
    @Inject(OpenIdContext) private readonly openId: OpenIdContext,
  ) {}

  @Get(['Unsecured', 'goodbye'])
  open() {
    const caller = this.security.getCaller();
    return { name: caller?.name ?? null, groups: [...(caller?.groups ?? [])].sort(), source: caller?.source };
  }

  @Get('Secured')
  @RolesAllowed('foo')
  secured() {
    return this.open();
  }

  @All('Callback')
  callback() {
    return { callback: this.open().name };
  }

  @Get('claims')
  @RolesAllowed('foo')
  claims() {
    return this.openId.getClaimsJson();
  }

  @Post('logout')
  async logout() {
    await this.security.logout();
  }
}

const started: { close(): Promise<void> }[] = [];
afterEach(() => Promise.all(started.splice(0).map((part) => part.close())));

export async function startProvider(script: Script = {}, path = '') {
  const provider = await FakeProvider.start(script, path);
  started.push(provider);
  return provider;
}

/** An application with these settings, closed when the test ends. */
export async function startSite(platform: Platform, setup: ApplicationSetup) {
  const app = await startApplication(platform, { controllers: [SiteController], ...setup });
  started.push(app);
  return app;
}

export type RelyingParty = Awaited<ReturnType<typeof startRelyingParty>>;

export async function startRelyingParty(platform: Platform, provider: FakeProvider, options: Json = {}, security = {}) {
  const mechanisms = [openIdAuthentication({ ...provider.client, ...options })];
  const app = await startSite(platform, { security: { mechanisms, ...security } });
  const browser = new Browser(app);
  const who = async (visitor = browser) => (await visitor.send('/Unsecured')).json;
  const expectRefusal = async (reply: Reply, reason: RegExp, visitor = browser) => {
    expect(reply.status).toBe(401);
    expect((await who(visitor)).name).toBeNull();
    expect(app.logs.filter((line) => line.endsWith(' Security')).join('\n')).toMatch(reason);
  };
  return {
    app,
    provider,
    browser,
    who,
    expectRefusal,
    /** Logs in, and gives the caller that the protected page sees. */
    admits: async (visitor = browser) => {
      const { status } = await logIn(visitor, '/Secured');
      if (status !== 200) throw new Error(`The login ended in ${status}:\n${app.logs.slice(-3).join('\n')}`);
      const page = await visitor.send('/Secured');
      expect(page.status).toBe(200);
      return page.json;
    },
    refuses: async (reason: RegExp) => {
      const visitor = new Browser(app);
      await expectRefusal(await logIn(visitor, '/Secured'), reason, visitor);
    },
  };
}
