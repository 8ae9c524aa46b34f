import { createHash } from 'node:crypto';
import { loadHashingPackage } from '../missing-hash-package.js';
import type { ForeignHash } from './foreign-hash.js';

const STORED_FORM = /^\$2[aby]\$(\d\d)\$[./A-Za-z\d]{21}[.Oeu][./A-Za-z\d]{30}[.CGKOSWaeimquy26]$/;
const MIN_COST = 4;
const MAX_COST = 16;
const MAX_PASSWORD_BYTES = 72;

export function readBcrypt(stored: string): ForeignHash | undefined {
  const cost = Number(STORED_FORM.exec(stored)?.[1]);
  if (!(cost >= MIN_COST && cost <= MAX_COST)) return undefined;
  return {
    async matches(password): Promise<boolean> {
      const { verify } = await loadHashingPackage('@node-rs/bcrypt', () => import('@node-rs/bcrypt'));
      const bytes = Buffer.from(password);
      const matches = await verify(bytes.subarray(0, MAX_PASSWORD_BYTES), stored);
      // Bcrypt repeats the password with NULs between, so "a\0a" would pass for "a". Both refusals follow the work.
      return matches && bytes.length <= MAX_PASSWORD_BYTES && !bytes.includes(0);
    },
    mayBeTruncated: (password) => Buffer.byteLength(password) >= MAX_PASSWORD_BYTES,
  };
}

/** Django's bcrypt of the password's SHA-256 in hex, which has no limit of length. */
export function readBcryptOfSha256(stored: string): ForeignHash | undefined {
  const hash = readBcrypt(stored);
  return hash && { matches: (password) => hash.matches(createHash('sha256').update(password).digest('hex')) };
}
