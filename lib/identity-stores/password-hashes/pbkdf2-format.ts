/** The algorithms of the javadoc, by their Java names. */
export const PBKDF2_ALGORITHMS = Object.freeze({
  PBKDF2WithHmacSHA224: { digest: 'sha224', blockBytes: 28 },
  PBKDF2WithHmacSHA256: { digest: 'sha256', blockBytes: 32 },
  PBKDF2WithHmacSHA384: { digest: 'sha384', blockBytes: 48 },
  PBKDF2WithHmacSHA512: { digest: 'sha512', blockBytes: 64 },
});
export type Pbkdf2Algorithm = keyof typeof PBKDF2_ALGORITHMS;

/** A derivation cannot be cancelled, so this bounds how long one stored hash can hold a thread. */
export const MAX_ROUNDS = 5_000_000;
export const MIN_SIZE_BYTES = 16;
export const MAX_SIZE_BYTES = 1024;

const STORED_FORM = /^(\w{1,32}):(\d{1,10}):([^:]{1,1368}):([^:]{1,1368})$/;

/** The four fields of a stored hash. */
export interface Pbkdf2Fields {
  readonly algorithm: Pbkdf2Algorithm;
  readonly iterations: number;
  readonly salt: Buffer;
  readonly key: Buffer;
}

export function isPbkdf2Algorithm(name: unknown): name is Pbkdf2Algorithm {
  return typeof name === 'string' && Object.hasOwn(PBKDF2_ALGORITHMS, name);
}

/** PBKDF2 runs all its iterations once for each block of the key. */
export function countRounds(algorithm: Pbkdf2Algorithm, iterations: number, keyBytes: number): number {
  return iterations * Math.ceil(keyBytes / PBKDF2_ALGORITHMS[algorithm].blockBytes);
}

// Node's decoder skips what it does not understand, so only text that survives the round trip counts.
function decodeBase64(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  return bytes.length <= MAX_SIZE_BYTES && bytes.toString('base64') === text ? bytes : undefined;
}

export function formatPbkdf2({ algorithm, iterations, salt, key }: Pbkdf2Fields): string {
  return `${algorithm}:${iterations}:${salt.toString('base64')}:${key.toString('base64')}`;
}

/** `undefined` for a hash that is malformed, too short to mean anything, or too costly to check. */
export function parsePbkdf2(stored: unknown): Pbkdf2Fields | undefined {
  const [, algorithm, count, encodedSalt = '', encodedKey = ''] =
    (typeof stored === 'string' && STORED_FORM.exec(stored)) || [];
  const iterations = Number(count);
  const salt = decodeBase64(encodedSalt);
  const key = decodeBase64(encodedKey);
  if (!isPbkdf2Algorithm(algorithm) || !salt || !key || key.length < MIN_SIZE_BYTES) return undefined;
  if (iterations < 1 || countRounds(algorithm, iterations, key.length) > MAX_ROUNDS) return undefined;
  return { algorithm, iterations, salt, key };
}
