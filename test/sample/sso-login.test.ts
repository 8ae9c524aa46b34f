import { beforeAll, describe, expect, it } from '@jest/globals';
import type { Page } from 'playwright-core';
import { describeInChromium } from '../support/chromium.js';
import { basic, send } from '../support/http-client.js';
import { Visitor } from '../support/oidc-provider-visitor.js';
import { startOidcProvider } from '../support/oidc-provider.js';
import { describeRedis } from '../support/redis.js';
import { startSample } from '../support/sample.js';
import type { ServerProcess } from '../support/server-process.js';

const heading = (page: Page, name: string) => page.getByRole('heading', { level: 1, name }).waitFor();

async function signIn(page: Page, name: string, password: string) {
  await page.getByLabel('Name').fill(name);
  await page.getByLabel('Password').fill(password);
  await page.getByRole('button', { name: 'Sign in' }).click();
}

describeInChromium('SSO in the sample', (browser) => {
  let sample: ServerProcess;
  beforeAll(async () => {
    sample = await startSample({ NODE_ENV: 'production' });
  }, 120_000);

  it.each(['127.0.0.1', 'localhost'])('signs in at %s, shows the claims, and signs out of both sites', async (host) => {
    expect(sample.output()).toContain('employee / employee-sso');
    const page = await browser.newPage({ baseURL: sample.url.replace('127.0.0.1', host) });
    const hosts = new Set<string>();
    page.on('request', (request) => hosts.add(new URL(request.url()).hostname));
    await page.goto('/profile');
    await page.getByRole('link', { name: 'Sign in with SSO' }).click();
    await heading(page, 'Company sign-in');
    await signIn(page, 'employee', 'wrong');
    expect(await page.getByRole('alert').innerText()).toBe('Wrong name or password.');
    await signIn(page, 'employee', 'employee-sso');
    await heading(page, 'Your profile');
    expect(await page.getByRole('main').innerText()).toContain('employee@example.test');
    expect((await page.goto('/members'))?.status()).toBe(200);

    await page.getByRole('button', { name: 'Sign out' }).click();
    await heading(page, 'Sign out of Demo SSO too?');
    await page.getByRole('button', { name: 'Sign out' }).click();
    expect(await page.getByRole('status').innerText()).toBe('You have signed out.');
    await page.goto('/login/sso');
    await heading(page, 'Company sign-in');
    expect(hosts).toEqual(new Set([host, '127.0.0.1']));
  });

  it('gives the provider’s admin neither the groups nor the sessions of the database’s', async () => {
    const [local, sso] = [
      await browser.newPage({ baseURL: sample.url }),
      await browser.newPage({ baseURL: sample.url }),
    ];
    await local.goto('/profile');
    await signIn(local, 'admin', 'admin-demo');
    await local.getByText('You did not sign in with SSO').waitFor();
    await sso.goto('/login/sso');
    await signIn(sso, 'admin', 'admin-sso');
    await heading(sso, 'Your profile');

    expect((await sso.goto('/admin'))?.status()).toBe(403);
    await sso.goto('/sessions');
    expect(await sso.getByRole('button', { name: 'Revoke' }).count()).toBe(1);
    await sso.getByRole('button', { name: 'Sign out everywhere' }).click();
    await sso.getByRole('status').waitFor();
    await local.goto('/admin');
    await heading(local, 'Admins’ page');
  });
});

describe('the sample’s OIDC variables', () => {
  it('point it at another provider, whose claims stay text', async () => {
    const provider = await startOidcProvider();
    const { clientId, clientSecret } = provider.options;
    const sample = await startSample({
      OIDC_ISSUER: provider.issuer,
      OIDC_CLIENT_ID: clientId,
      OIDC_CLIENT_SECRET: clientSecret,
    });
    provider.register(sample.url, { redirect_uris: [`${sample.url}/callback`] });
    const { text } = await new Visitor().logIn(`${sample.url}/login/sso`, '<i>ada');
    expect(text).toContain('&lt;i&gt;ada@example.test');
    expect(text).not.toContain('<i>');
    expect(sample.output()).not.toContain('employee');
  });

  it('must be set together', async () => {
    await expect(startSample({ OIDC_ISSUER: 'http://127.0.0.1' })).rejects.toThrow('must be set together');
  });

  it('open the API to bearer tokens for OIDC_AUDIENCE', async () => {
    const sample = await startSample({ OIDC_AUDIENCE: 'sample-api' });
    const issuer = /provider (http:\S+):\n/.exec(sample.output())![1]!;
    const form = { grant_type: 'client_credentials' };
    const { json } = await send(issuer, '/token', { form, headers: basic('sample', 'sample-demo') });
    const me = (token: string) => send(sample.url, '/api/me', { headers: { authorization: `Bearer ${token}` } });
    expect((await me(json.access_token)).json).toEqual({ name: 'sample', groups: [] });
    expect((await me(json.access_token.slice(0, -4))).status).toBe(401);
  });
});

describeRedis('two samples with SSO', (redis) => {
  it('share a login', async () => {
    const url = new URL(redis.url);
    url.searchParams.set('keyPrefix', redis.keyPrefix);
    const [first, second] = await Promise.all([
      startSample({ REDIS_URL: url.href }),
      startSample({ REDIS_URL: url.href }),
    ]);
    const visitor = new Visitor();
    await visitor.logIn(`${first.url}/login/sso`, 'employee', { password: 'employee-sso' });
    const { json } = await visitor.at(first.url).clone(second).send('/api/me');
    expect(json).toEqual({ name: 'employee', groups: ['member'] });
  });
});
