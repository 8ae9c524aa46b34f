import { describe, expect, it } from '@jest/globals';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { platforms, startApplication } from '../../support/application.js';
import { describeInChromium } from '../../support/chromium.js';
import { startOidcProvider } from '../../support/oidc-provider.js';
import { PagesController } from './real-application.js';

describeInChromium('an application on 127.0.0.1 and its provider on localhost', (browser) => {
  describe.each(platforms)('on %s, with Nest’s CSRF protection and security headers', (platform) => {
    it.each([
      { responseMode: 'form_post', useSession: true, method: 'POST' },
      { responseMode: 'form_post', useSession: false, method: 'POST' },
      { responseMode: 'query', useSession: true, method: 'GET' },
    ] as const)(
      'logs in by $responseMode (useSession: $useSession), and out from a form',
      async ({ method, ...options }) => {
        const provider = await startOidcProvider({ host: 'localhost' });
        const mechanism = openIdAuthentication({
          ...provider.options,
          ...options,
          redirectToOriginalResource: true,
          logout: { notifyProvider: true, redirectURI: '${baseURL}/public' },
        });
        const app = await startApplication(platform, {
          security: { mechanisms: [mechanism] },
          controllers: [PagesController],
          main(nest) {
            nest.useSecurityHeaders();
            nest.enableCsrfProtection();
          },
        });
        provider.register(app.url);
        const page = await browser.newPage({ baseURL: app.url });
        page.setDefaultTimeout(15_000);

        await page.goto('/account');
        expect(new URL(page.url()).hostname).toBe('localhost');
        await page.getByRole('textbox').fill('ada');
        const callback = page.waitForResponse((response) => response.url().startsWith(`${app.url}/Callback`));
        await page.getByRole('button', { name: 'Log in' }).click();
        expect((await callback).request().method()).toBe(method);
        expect((await callback).status()).toBeLessThan(400);
        await page.waitForURL('/account');

        // Both protections are in force on the application's own routes.
        expect((await page.reload())?.headers()['content-security-policy']).toContain("form-action 'self'");
        expect((await app.request('/logout', { form: {}, headers: { 'sec-fetch-site': 'cross-site' } })).status).toBe(
          403,
        );

        await page.getByRole('button', { name: 'Log out' }).click();
        await page.getByRole('button', { name: 'Confirm' }).click();
        await page.waitForURL('/public');
        expect(await page.locator('pre').innerText()).toContain('"name":null');
        await page.goto('/account');
        expect(page.url()).toContain(`${provider.issuer}/interaction/`);
      },
    );
  });
});
