import { it } from '@jest/globals';

/** Stands in for the tests of a suite whose server or browser is absent: skipped, or failing if `CI` is `true`. */
export function reportMissing(title: string, reason: string): void {
  if (process.env.CI === 'true') {
    return it('has its server or browser', () => {
      throw new Error(reason);
    });
  }
  process.stderr.write(`Skipped "${title}": ${reason}\n`);
  it.skip(reason, () => {});
}
