import { inHashQueue } from '../hash-queue.js';
import { Pbkdf2PasswordHash } from '../pbkdf2-password-hash.js';
import { READS, TRUNCATES } from '../stored-format.js';
import { readForeignHash } from './formats.js';

class MigratingPasswordHash extends Pbkdf2PasswordHash {
  override async verify(password: string, stored: string): Promise<boolean> {
    const foreign = readForeignHash(stored);
    return foreign && typeof password === 'string'
      ? inHashQueue(() => foreign.matches(password))
      : super.verify(password, stored);
  }

  override [READS](stored: string): boolean {
    return readForeignHash(stored) !== undefined || super[READS](stored);
  }

  [TRUNCATES](password: string, stored: string): boolean {
    return readForeignHash(stored)?.mayBeTruncated?.(password) ?? false;
  }
}

/**
 * A hash for `hashAlgorithm` that also verifies bcrypt, Argon2, scrypt, and the formats of Spring Security and Django.
 * It writes what `Pbkdf2PasswordHash` writes, with the same parameters and defaults, and `needsRehash` is true of every
 * other format.
 *
 * Bcrypt needs `@node-rs/bcrypt`, and Argon2 `@node-rs/argon2`: without it, `verify` rejects with an
 * `IdentityStoreError` that names the package. A password of over 72 bytes never matches a plain bcrypt hash.
 */
export function migratingPasswordHash(): Pbkdf2PasswordHash {
  return new MigratingPasswordHash();
}
