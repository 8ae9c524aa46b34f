import { describe, expect, it } from '@jest/globals';
import { startSite } from '../mechanisms/openid/site.js';
import { platforms } from '../support/application.js';

describe.each(platforms)('the cookie of an unfinished OpenID login on %s', (platform) => {
  it.each([true, false])('stays within 4,096 bytes however long the URL (useSession: %s)', async (useSession) => {
    const { browser } = await startSite(platform, { useSession, redirectToOriginalResource: true });
    for (const length of [0, 500, 1000, 1500, 2000, 3000, 4000, 8000]) {
      browser.cookies.clear();
      const { status, headers } = await browser.send(`/secured?${'x'.repeat(length)}`);
      expect(status).toBe(302);
      expect(headers['set-cookie']!.length).toBeGreaterThan(0);
      for (const line of headers['set-cookie']!) expect(line.length).toBeLessThanOrEqual(4096);
    }
  });
});
