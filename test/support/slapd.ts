import { afterAll, beforeAll, describe } from '@jest/globals';
import { reportMissing } from './missing-program.js';
import { Slapd, type SlapdOptions, slapdProgram } from './slapd-server.js';

/**
 * Declares a suite with a slapd of its own, whose `url`, `ldapsUrl` and `ca` are known in hooks and tests only.
 * Without slapd, the suite is skipped, or fails if `CI` is `true`.
 */
export function describeWithSlapd(title: string, suite: (slapd: Slapd) => void, options?: SlapdOptions): void {
  describe(`${title} on slapd`, () => {
    if (slapdProgram) {
      const slapd = new Slapd(options);
      beforeAll(() => slapd.start());
      suite(slapd);
      // Declared last, so that the suite's own hooks still have the server.
      return afterAll(() => slapd.stop());
    }
    reportMissing(title, "slapd is not installed. Install Debian's package slapd.");
  });
}
