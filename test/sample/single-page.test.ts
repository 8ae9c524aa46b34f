import { beforeAll, expect, it } from '@jest/globals';
import type { Page } from 'playwright-core';
import { describeInChromium } from '../support/chromium.js';
import { send } from '../support/http-client.js';
import { startSample } from '../support/sample.js';
import type { ServerProcess } from '../support/server-process.js';

const MARKUP = '<img src=x id="injected">';

const press = (page: Page, name: string) => page.getByRole('button', { name, exact: true }).click();

async function signIn(page: Page, name: string, password = `${name}-demo`) {
  await page.getByLabel('Name').fill(name);
  await page.getByLabel('Password').fill(password);
  await press(page, 'Sign in');
}

describeInChromium("the sample's single-page view", (browser) => {
  let sample: ServerProcess;
  beforeAll(async () => {
    sample = await startSample();
  }, 180_000);

  it('signs in, creates a key that works until it is revoked, and signs out', async () => {
    const page = await browser.newPage({ baseURL: sample.url });
    const problems: string[] = [];
    page.on('pageerror', (error) => problems.push(error.message));
    await page.goto('/');
    await page.getByRole('link', { name: 'API keys' }).click();
    await signIn(page, 'member', 'wrong');
    expect(await page.getByRole('alert').innerText()).toBe('Wrong name or password.');
    await signIn(page, 'member');
    await page.getByText('Signed in as member (roles: member)').waitFor();

    await page.getByLabel('Label of a new key').fill(MARKUP);
    await press(page, 'Create key');
    const [, key] = /x-api-key: ([^']+)/.exec(await page.getByRole('status').innerText())!;
    const withKey = (path: string) => send(sample.url, path, { headers: { 'x-api-key': key! } });
    expect((await withKey('/api/me')).json).toEqual({ name: 'member', groups: ['member'] });
    expect([(await withKey('/api/admin')).status, (await withKey('/api/keys')).status]).toEqual([403, 401]);

    await page.reload();
    expect(await page.getByRole('rowheader').innerText()).toBe(MARKUP);
    expect(await page.content()).not.toContain(key);
    const [{ id }] = await (await page.request.get('/api/keys')).json();
    const other = await browser.newPage({ baseURL: sample.url });
    await other.request.post('/auth/login', { data: { username: 'admin', password: 'admin-demo' } });
    expect((await other.request.delete(`/api/keys/${id}`)).status()).toBe(404);
    for (const data of [{}, { label: ['a'] }, { label: 'x'.repeat(201) }, []])
      expect((await other.request.post('/api/keys', { data })).status()).toBe(400);

    await press(page, 'Revoke');
    await page.getByText('You have no keys.').waitFor();
    expect((await withKey('/api/me')).status).toBe(401);

    await press(page, 'Sign out');
    await page.getByLabel('Password').waitFor();
    expect((await page.request.get('/auth/me')).status()).toBe(401);
    expect(problems).toEqual([]);
  });

  it('shows its caller whole on /profile, and has /docs one click from home', async () => {
    const page = await browser.newPage({ baseURL: sample.url });
    await page.request.post('/auth/login', { data: { username: 'admin', password: 'admin-demo' } });
    await page.goto('/profile');
    const values = await page.locator('dd').allInnerTexts();
    const facts = Object.fromEntries((await page.locator('dt').allInnerTexts()).map((name, at) => [name, values[at]]));
    expect(facts).toMatchObject({
      name: 'admin',
      principal: '{"name":"admin"}',
      groups: '["admin","member"]',
      roles: '["admin","member"]',
      mechanism: 'json',
      source: 'database',
      uniqueId: 'none',
      scopes: '[]',
      authenticatedAt: expect.stringMatching(/^\d{13}$/),
      remembered: 'false',
    });
    await page.goto('/');
    await page.getByRole('link', { name: 'API documentation' }).click();
    expect(await page.locator('.opblock', { hasText: '/auth/login' }).innerText()).toContain('Log in');
  });
});
