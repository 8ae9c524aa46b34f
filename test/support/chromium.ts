import { afterAll, afterEach, beforeAll, describe } from '@jest/globals';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { reportMissing } from './missing-program.js';

/** A browser that belongs to one suite. */
interface TestBrowser {
  /** A page in a new profile, with no cookies. It is closed after the test. */
  newPage(options?: BrowserContextOptions): Promise<Page>;
}

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

function findChromium(): string | undefined {
  const { CHROMIUM_PATH, PATH = '' } = process.env;
  // A CHROMIUM_PATH that is wrong fails at the launch rather than skipping the suite.
  if (CHROMIUM_PATH) return CHROMIUM_PATH;
  return NAMES.flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name))).find(existsSync);
}

function launchForSuite(executablePath: string): TestBrowser {
  let browser: Browser | undefined;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath,
      args: ['--disable-gpu', '--disable-quic'],
      // People's browsers have this cache, and it decides what the back button shows.
      ignoreDefaultArgs: ['--disable-back-forward-cache'],
    });
  }, 120_000);
  afterEach(async () => {
    for (const context of browser?.contexts() ?? []) await context.close();
  });
  afterAll(() => browser?.close());
  return {
    async newPage(options) {
      const context = await (browser as Browser).newContext(options);
      return context.newPage();
    },
  };
}

/** Declares a suite with a headless Chromium. Without one, the suite is skipped, or fails if `CI` is `true`. */
export function describeInChromium(title: string, suite: (browser: TestBrowser) => void): void {
  const executablePath = findChromium();
  describe(`${title} in Chromium`, () => {
    if (executablePath) return suite(launchForSuite(executablePath));
    reportMissing(title, 'Chromium is not on PATH. Install it or set CHROMIUM_PATH.');
  });
}
