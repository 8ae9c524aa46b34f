import { beforeAll, expect, it } from '@jest/globals';
import { describeInChromium } from '../support/chromium.js';
import { startSample } from '../support/sample.js';
import type { ServerProcess } from '../support/server-process.js';

describeInChromium("the sample's Swagger UI", (browser) => {
  let sample: ServerProcess;
  beforeAll(async () => {
    sample = await startSample();
  }, 180_000);

  it.each([
    ['admin', '200'],
    ['member', '403'],
  ])('sends what Authorize was given for %s, and shows %s', async (name, status) => {
    const page = await browser.newPage();
    const violations: string[] = [];
    page.on('console', (line) => /Content.Security.Policy/.test(line.text()) && violations.push(line.text()));
    await page.goto(`${sample.url}/docs`);
    await page.locator('.auth-wrapper .authorize').click();
    const form = page.locator('.auth-container', { hasText: 'Basic' });
    await form.locator('input[name=username]').fill(name);
    await form.locator('input[name=password]').fill(`${name}-demo`);
    await form.locator('button.authorize').click();
    await form.locator('button.btn-done').click();

    const operation = page.locator('.opblock', { hasText: '/api/admin' });
    await operation.locator('.opblock-summary-control').click();
    await operation.getByRole('button', { name: 'Try it out' }).click();
    await operation.getByRole('button', { name: 'Execute' }).click();
    expect(await operation.locator('.live-responses-table tbody .response-col_status').innerText()).toContain(status);
    expect(violations).toEqual([]);
  });
});
