import { beforeAll, expect, it } from '@jest/globals';
import type { BrowserContextOptions, Page } from 'playwright-core';
import { describeInChromium } from '../support/chromium.js';
import { startSample } from '../support/sample.js';
import type { ServerProcess } from '../support/server-process.js';

const MARKUP = `</textarea><img src=x id="injected"><script>document.title='run'</script> &amp; "é"`;

const heading = (page: Page) => page.getByRole('heading', { level: 1 }).innerText();

async function press(page: Page, name: string, within = page.locator('body')) {
  await Promise.all([page.waitForEvent('load'), within.getByRole('button', { name, exact: true }).click()]);
}

async function signIn(page: Page, name: string, { password = `${name}-demo`, remember = false } = {}) {
  await page.getByLabel('Name').fill(name);
  await page.getByLabel('Password').fill(password);
  await page.getByLabel('Remember me').setChecked(remember);
  await press(page, 'Sign in');
}

async function headingAt(page: Page, path: string) {
  await page.goto(path);
  return heading(page);
}

async function dropSessionCookie(page: Page) {
  expect((await page.context().cookies()).map(({ name }) => name)).toContain('sid');
  await page.context().clearCookies({ name: 'sid' });
}

describeInChromium('the sample', (browser) => {
  let sample: ServerProcess;

  beforeAll(async () => {
    // Production is where cookies default to Secure, which the sample must turn off.
    sample = await startSample({ NODE_ENV: 'production' });
  }, 120_000);

  const open = (options?: BrowserContextOptions) => browser.newPage({ baseURL: sample.url, ...options });

  async function signedIn(
    name: string,
    { remember = false, ...options }: BrowserContextOptions & { remember?: boolean } = {},
  ) {
    const page = await open(options);
    await page.goto('/login');
    await signIn(page, name, { remember });
    expect(await heading(page)).toBe('Members’ page');
    return page;
  }

  it('reaches the first page after a wrong password and then the right one', async () => {
    const page = await open();
    expect(await headingAt(page, '/admin?tab=a%20b&x=1')).toBe('Sign in');
    expect(await page.getByRole('alert').count()).toBe(0);

    await signIn(page, 'admin', { password: 'wrong' });
    expect(await page.getByRole('alert').innerText()).toMatch(/Wrong name or password/);

    await signIn(page, 'admin');
    expect(page.url()).toBe(`${sample.url}/admin?tab=a%20b&x=1`);
    expect(await heading(page)).toBe('Admins’ page');
    expect(await page.context().cookies()).toEqual([
      expect.objectContaining({ name: 'sid', httpOnly: true, secure: false }),
    ]);
  });

  it('refuses a member the admins’ page with a page, and /api/admin with JSON', async () => {
    const page = await signedIn('member');
    expect((await page.goto('/admin'))?.status()).toBe(403);
    expect(await heading(page)).toBe('Access denied');
    expect(await page.getByRole('main').innerText()).toContain('You are signed in as member.');
    expect(await (await page.goto('/api/admin'))?.json()).toMatchObject({ statusCode: 403 });
  });

  it('replays a POST once after the login, and shows its markup as text', async () => {
    const page = await open();
    await page.goto('/message');
    await page.getByLabel('Your message').fill(MARKUP);
    await press(page, 'Send');
    expect(await heading(page)).toBe('Sign in');

    await signIn(page, 'member');
    expect(await heading(page)).toBe('Message received');
    expect(await page.locator('blockquote').innerText()).toBe(MARKUP);
    expect(await page.locator('#injected, main script').count()).toBe(0);

    await page.reload();
    expect(await heading(page)).toBe('Send a message');
  });

  it('asks again for a blank message', async () => {
    const page = await signedIn('member');
    await page.goto('/message');
    await page.getByLabel('Your message').fill('   ');
    await press(page, 'Send');
    expect(await page.getByRole('alert').innerText()).toMatch(/1 to 2000 characters/);
  });

  it('remembers a caller who asked for it, once the session cookie is gone', async () => {
    const page = await signedIn('member', { remember: true });
    expect(await page.getByRole('main').innerText()).toContain('Fresh');
    await dropSessionCookie(page);
    expect(await headingAt(page, '/members')).toBe('Members’ page');
    expect(await page.getByRole('main').innerText()).toContain('Remembered from an earlier visit');
  });

  it('forgets a caller who did not ask', async () => {
    const page = await signedIn('member');
    await dropSessionCookie(page);
    expect(await headingAt(page, '/members')).toBe('Sign in');
  });

  it('revokes another browser’s session, and its remembered login with it', async () => {
    const userAgent = '<b id="injected">Lost phone</b>';
    const other = await signedIn('admin', { remember: true, userAgent });
    const page = await signedIn('admin');
    await page.goto('/sessions');
    const entry = page.getByRole('listitem').filter({ hasText: userAgent });
    expect(await entry.innerText()).toContain('Another browser');
    expect(await page.locator('#injected').count()).toBe(0);

    await press(page, 'Revoke', entry);
    expect(await heading(page)).toBe('Your sessions');
    expect(await entry.count()).toBe(0);
    expect(await headingAt(other, '/members')).toBe('Sign in');
  });

  it('signs out everywhere', async () => {
    const other = await signedIn('member', { remember: true });
    const page = await signedIn('member');
    await page.goto('/sessions');
    await press(page, 'Sign out everywhere');
    for (const each of [page, other]) expect(await headingAt(each, '/members')).toBe('Sign in');
  });

  it('shows nothing private when the back button follows a logout', async () => {
    const page = await signedIn('member', { remember: true });
    await press(page, 'Sign out');
    expect(await page.getByRole('status').innerText()).toBe('You have signed out.');
    expect((await page.context().cookies()).map(({ name }) => name)).toEqual(['sid.owner']);

    // A page restored from the back-forward cache fires no load event, which goBack() would wait for.
    await Promise.all([page.waitForURL('/login'), page.evaluate('setTimeout(() => history.back())')]);
    expect(await heading(page)).toBe('Sign in');
  });

  it('fits a phone, and loads every page within its content security policy', async () => {
    const page = await signedIn('admin', { viewport: { width: 320, height: 640 } });
    const errors: string[] = [];
    page.on('console', (message) => {
      if (message.type() === 'error') errors.push(message.text());
    });
    for (const path of ['/', '/login', '/login-error', '/members', '/admin', '/message', '/sessions']) {
      const response = await page.goto(path);
      expect(response?.headers()['content-security-policy']).toContain("default-src 'self'");
      expect([path, await page.evaluate('document.documentElement.scrollWidth')]).toEqual([path, 320]);
      expect(await page.evaluate('getComputedStyle(document.body).display')).toBe('flex');
    }
    expect(errors).toEqual([]);
  });
});
