import { readArgon2 } from './argon2.js';
import { readBcrypt, readBcryptOfSha256 } from './bcrypt.js';
import type { ForeignHash, HashReader } from './foreign-hash.js';
import { readDjangoPbkdf2, springPbkdf2Reader } from './pbkdf2.js';
import { readDjangoScrypt, readPhcScrypt, readSpringScrypt } from './scrypt.js';

const MAX_STORED_LENGTH = 2048;

function after(prefix: string, read: HashReader): HashReader {
  return (stored) => (stored.startsWith(prefix) ? read(stored.slice(prefix.length)) : undefined);
}

const READERS: readonly HashReader[] = [
  readBcrypt,
  readArgon2,
  readPhcScrypt,
  readSpringScrypt,
  after('{bcrypt}', readBcrypt),
  after('{argon2}', readArgon2),
  after('{argon2@SpringSecurity_v5_8}', readArgon2),
  after('{scrypt}', readSpringScrypt),
  after('{scrypt@SpringSecurity_v5_8}', readSpringScrypt),
  after('{pbkdf2}', springPbkdf2Reader('sha1', 185_000, 8)),
  after('{pbkdf2@SpringSecurity_v5_8}', springPbkdf2Reader('sha256', 310_000, 16)),
  readDjangoPbkdf2,
  readDjangoScrypt,
  after('argon2', readArgon2),
  after('bcrypt$', readBcrypt),
  after('bcrypt_sha256$', readBcryptOfSha256),
];

/** `undefined` for an unknown format, a malformed hash or an absurd cost. */
export function readForeignHash(stored: unknown): ForeignHash | undefined {
  if (typeof stored !== 'string' || stored.length > MAX_STORED_LENGTH) return undefined;
  for (const read of READERS) {
    const hash = read(stored);
    if (hash) return hash;
  }
  return undefined;
}
