import { pbkdf2, randomBytes, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { inHashQueue } from './hash-queue.js';
import type { PasswordHash, PasswordHashParameters } from './password-hash.js';
import { formatPbkdf2, parsePbkdf2, PBKDF2_ALGORITHMS, type Pbkdf2Fields } from './pbkdf2-format.js';
import { applyPbkdf2Parameters, DEFAULT_PBKDF2_SETTINGS, type Pbkdf2Settings } from './pbkdf2-parameters.js';
import { READS } from './stored-format.js';

function deriveKey(password: string, fields: Omit<Pbkdf2Fields, 'key'>, keyBytes: number): Promise<Buffer> {
  // The JDK encodes an unpaired surrogate as "?", where Node would write U+FFFD.
  const text = password.replace(/\p{Surrogate}/gu, '?');
  const { digest } = PBKDF2_ALGORITHMS[fields.algorithm];
  return inHashQueue(() => promisify(pbkdf2)(text, fields.salt, fields.iterations, keyBytes, digest));
}

/**
 * The standard hash (§3.4.2), in the format of Jakarta servers: `algorithm:iterations:salt:hash`. The work is done in
 * Node's thread pool, a few hashes at a time. When too many wait, `generate` and `verify` reject with a `SecurityError`
 * whose code is `HASH_QUEUE_FULL` (503).
 */
export class Pbkdf2PasswordHash implements PasswordHash {
  private settings: Pbkdf2Settings = DEFAULT_PBKDF2_SETTINGS;

  /**
   * Sets how new hashes are made. A parameter that is left out keeps its value; numbers may be given as strings.
   *
   * - `Pbkdf2PasswordHash.Algorithm`: `PBKDF2WithHmacSHA224`, `…256` (the default), `…384` or `…512`
   * - `Pbkdf2PasswordHash.Iterations`: 1024 to 5,000,000. Default: 600,000
   * - `Pbkdf2PasswordHash.SaltSizeBytes` and `Pbkdf2PasswordHash.KeySizeBytes`: 16 to 1024. Default: 32
   *
   * @throws SecurityConfigurationError for an unknown parameter or a value outside its range.
   */
  initialize(parameters: PasswordHashParameters = {}): void {
    this.settings = applyPbkdf2Parameters(this.settings, parameters);
  }

  /** A hash with a fresh salt, ready to store: 117 characters with the defaults. */
  async generate(password: string): Promise<string> {
    if (typeof password !== 'string') throw new TypeError('A password must be a string.');
    const { algorithm, iterations, saltBytes, keyBytes } = this.settings;
    const fields = { algorithm, iterations, salt: randomBytes(saltBytes) };
    return formatPbkdf2({ ...fields, key: await deriveKey(password, fields, keyBytes) });
  }

  /** Takes every parameter from `stored`. One that is malformed or absurdly costly gives `false` at once. */
  async verify(password: string, stored: string): Promise<boolean> {
    const fields = parsePbkdf2(stored);
    if (!fields || typeof password !== 'string') return false;
    return timingSafeEqual(await deriveKey(password, fields, fields.key.length), fields.key);
  }

  /** True of another format, and of fewer iterations or a shorter digest, salt or key than new hashes get. */
  needsRehash(stored: string): boolean {
    const fields = parsePbkdf2(stored);
    const { algorithm, iterations, saltBytes, keyBytes } = this.settings;
    return (
      !fields ||
      fields.iterations < iterations ||
      PBKDF2_ALGORITHMS[fields.algorithm].blockBytes < PBKDF2_ALGORITHMS[algorithm].blockBytes ||
      fields.salt.length < saltBytes ||
      fields.key.length < keyBytes
    );
  }

  /** @internal */
  [READS](stored: string): boolean {
    return parsePbkdf2(stored) !== undefined;
  }
}
