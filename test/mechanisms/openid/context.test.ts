import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject } from '@nestjs/common';
import {
  basicAuthentication,
  inMemoryIdentityStore,
  JwtClaims,
  OpenIdConstant,
  OpenIdContext,
  RolesAllowed,
} from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { basic, platforms, startApplication } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { FakeProvider, logIn, newKey } from '../../support/fake-provider.js';

async function everything(context: OpenIdContext) {
  return {
    subject: context.getSubject(),
    tokenType: context.getTokenType(),
    access: context.getAccessToken(),
    identity: context.getIdentityToken(),
    refresh: context.getRefreshToken(),
    expiresIn: context.getExpiresIn(),
    claims: await context.getClaims(),
    json: await context.getClaimsJson(),
    metadata: context.getProviderMetadata(),
    original: await context.getStoredValue(OpenIdConstant.ORIGINAL_REQUEST),
    inherited: await context.getStoredValue('constructor'),
  };
}

describe.each(platforms)('OpenIdContext on %s', (platform) => {
  async function start() {
    const seen: Awaited<ReturnType<typeof everything>>[] = [];

    @Controller()
    class Pages {
      constructor(@Inject(OpenIdContext) private readonly context: OpenIdContext) {}

      @Get('private')
      @RolesAllowed('**')
      subject() {
        return { subject: this.context.getSubject() };
      }

      @Get('look')
      async look() {
        const all = await everything(this.context);
        seen.push(all);
        return { ...all, inspected: inspect([this.context, all], { depth: 8, showHidden: true }) };
      }
    }

    const provider = await FakeProvider.start();
    const app = await startApplication(platform, {
      controllers: [Pages],
      security: {
        mechanisms: [
          openIdAuthentication({ ...provider.client, redirectToOriginalResource: true }),
          basicAuthentication(),
        ],
        identityStores: [inMemoryIdentityStore({ callers: [{ callerName: 'local', password: 'secret' }] })],
      },
    });
    const browser = new Browser(app);
    const look = async (options = {}) => {
      expect((await browser.get('/look', options)).status).toBe(200);
      return seen.at(-1)!;
    };
    return { provider, app, browser, look };
  }

  it('shows the tokens, claims and metadata of the login', async () => {
    const { provider, app, browser, look } = await start();
    provider.script.userinfo = { email: 'reza@example.test' };
    await logIn(browser, '/private?tab=2');
    const all = await look();
    const issued = provider.issued[0]!;

    expect(all).toMatchObject({ subject: 'subject-1', expiresIn: 3600, inherited: undefined });
    expect(all.tokenType).toMatch(/^bearer$/i);
    expect(all.original).toBe(`${app.url}/private?tab=2`);
    expect(all.metadata).toMatchObject({ issuer: provider.issuer, jwks_uri: `${provider.url}/jwks` });
    expect(all.access!.getToken()).toBe(issued.access_token);
    expect(all.access!.isJWT()).toBe(false);
    expect(all.access!.getJwtClaims()).toBe(JwtClaims.NONE);
    expect(all.access!.getClaims()).toEqual({});
    expect(all.access!.getExpirationTime()).toBe(3600);
    expect(all.access!.getScope().toString()).toBe(issued.scope);
    expect(all.access!.getType()).toBe('BEARER');
    expect(all.identity!.getToken()).toBe(issued.id_token);
    expect(all.identity!.getJwtClaims().getAudience()).toEqual([provider.clientId]);
    expect(all.identity!.getClaims()).not.toHaveProperty('email');
    expect(all.refresh!.getToken()).toBe(issued.refresh_token);
    expect(all.claims!.getEmail()).toBe('reza@example.test');
    expect(all.json).toEqual({ ...provider.user, email: 'reza@example.test' });
  });

  it.each([
    [{ subject_types_supported: ['pairwise'], response_types_supported: ['code'] }, ['pairwise'], ['code']],
    [
      { subject_types_supported: undefined, response_types_supported: undefined },
      ['public'],
      ['code', 'id_token', 'token id_token'],
    ],
  ])('fills in the lists that discovery leaves out of %j', async (discovery, subjects, responses) => {
    const { provider, browser, look } = await start();
    provider.script.discovery = discovery;
    await logIn(browser, '/private');
    const { metadata } = await look();
    expect(metadata).toMatchObject({ subject_types_supported: subjects, response_types_supported: responses });
  });

  it('reads a JWT access token only if the provider signed it', async () => {
    const { provider, browser, look } = await start();
    provider.script.accessToken = (claims) => provider.sign(claims);
    await logIn(browser, '/private');
    const { access } = await look();
    expect([access!.isJWT(), access!.getClaim('aud'), access!.getClaim('toString')]).toEqual([true, 'api', undefined]);

    browser.cookies.clear();
    provider.script.accessToken = (claims) => provider.sign(claims, { key: newKey('RS256', provider.keys[0]!.kid) });
    await logIn(browser, '/private');
    const forged = (await look()).access!;
    expect([forged.isJWT(), forged.getClaim('aud')]).toEqual([false, undefined]);
  });

  it('counts tokens as expired from tokenMinValidity before their end', async () => {
    const { browser, look } = await start();
    await logIn(browser, '/private');
    const { access, identity } = await look();
    passTime(3_580_000);
    expect([access!.isExpired(), identity!.isExpired()]).toEqual([false, false]);
    passTime(10_000);
    expect([access!.isExpired(), identity!.isExpired()]).toEqual([true, true]);
  });

  it('asks UserInfo once for a session, and hands out copies', async () => {
    const { provider, browser, look } = await start();
    await logIn(browser, '/private');
    ((await look()).json!.groups as string[]).push('admin');
    expect((await look()).json!.groups).toEqual(['foo', 'bar']);
    expect(provider.received('userinfo')).toHaveLength(1);
  });

  it('shows no token in JSON or to inspect', async () => {
    const { provider, browser } = await start();
    await logIn(browser, '/private');
    const { text } = await browser.get('/look');
    expect(text).toContain('subject-1');
    for (const name of ['access_token', 'id_token', 'refresh_token'])
      expect(text).not.toContain(provider.issued[0]![name]);
  });

  it('keeps parallel sessions apart', async () => {
    const { provider, app } = await start();
    const subjects = ['first', 'second', 'third'];
    const browsers = subjects.map(() => new Browser(app));
    for (const [index, sub] of subjects.entries()) {
      provider.user = { sub };
      await logIn(browsers[index]!, '/private');
    }
    const replies = await Promise.all(browsers.map((browser) => browser.get('/look')));
    expect(replies.map(({ json }) => [json.subject, json.claims.sub])).toEqual(subjects.map((sub) => [sub, sub]));
  });

  it("is empty for nobody, for another mechanism's caller and outside a request", async () => {
    const { app, browser, look } = await start();
    await logIn(new Browser(app), '/private');
    const headers = basic('local', 'secret');
    expect((await browser.get('/private', { headers })).status).toBe(200);
    for (const all of [await look(), await look({ headers }), await everything(app.nest.get(OpenIdContext))])
      expect(Object.values(all).filter((value) => value !== undefined)).toEqual([]);
  });
});
