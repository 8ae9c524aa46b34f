import { scrypt, timingSafeEqual } from 'node:crypto';
import { MIN_SIZE_BYTES } from '../pbkdf2-format.js';
import { decodeField, type ForeignHash, MAX_MEMORY_BYTES } from './foreign-hash.js';

const PHC_FORM = /^\$scrypt\$ln=(\d{1,2}),r=(\d{1,4}),p=(\d{1,4})\$([^$]+)\$([^$]+)$/;
const SPRING_FORM = /^\$([\da-f]{1,2})([\da-f]{2})([\da-f]{2})\$([^$]+)\$([^$]+)$/;
const DJANGO_FORM = /^scrypt\$(\d{1,10})\$([^$]+)\$(\d{1,4})\$(\d{1,4})\$([^$]+)$/;
/** N times r times p. */
const MAX_WORK = 2 ** 23;
/** r times p: the blocks that are held beside the table of N. */
const MAX_BLOCKS = 1024;

/** The costs under their names in RFC 7914. */
interface ScryptCost {
  readonly N: number;
  readonly r: number;
  readonly p: number;
}

function isBearable({ N, r, p }: ScryptCost): boolean {
  const isLegal = N > 1 && Number.isInteger(Math.log2(N)) && r >= 1 && p >= 1 && N < 2 ** (16 * r);
  return isLegal && 128 * N * r <= MAX_MEMORY_BYTES && N * r * p <= MAX_WORK && r * p <= MAX_BLOCKS;
}

function scryptHash(cost: ScryptCost, salt: Buffer | undefined, encodedKey?: string): ForeignHash | undefined {
  const key = decodeField(encodedKey, MIN_SIZE_BYTES);
  if (!salt || !key || !isBearable(cost)) return undefined;
  const options = { ...cost, maxmem: 2 * MAX_MEMORY_BYTES };
  return {
    matches: (password) =>
      new Promise((resolve, reject) => {
        scrypt(password, salt, key.length, options, (error, derived) =>
          error ? reject(error) : resolve(timingSafeEqual(derived, key)),
        );
      }),
  };
}

export function readPhcScrypt(stored: string): ForeignHash | undefined {
  const [, logN, r, p, salt, key] = PHC_FORM.exec(stored) ?? [];
  return scryptHash({ N: 2 ** Number(logN), r: Number(r), p: Number(p) }, decodeField(salt, 1), key);
}

/** The first field packs log2(N), r and p into a byte each, in hex. */
export function readSpringScrypt(stored: string): ForeignHash | undefined {
  const [, logN = '', r = '', p = '', salt, key] = SPRING_FORM.exec(stored) ?? [];
  return scryptHash({ N: 2 ** parseInt(logN, 16), r: parseInt(r, 16), p: parseInt(p, 16) }, decodeField(salt, 1), key);
}

export function readDjangoScrypt(stored: string): ForeignHash | undefined {
  const [, N, salt = '', r, p, key] = DJANGO_FORM.exec(stored) ?? [];
  return scryptHash({ N: Number(N), r: Number(r), p: Number(p) }, Buffer.from(salt), key);
}
