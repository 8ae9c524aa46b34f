import { pbkdf2, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { MAX_ROUNDS } from '../pbkdf2-format.js';
import { decodeField, type ForeignHash, type HashReader } from './foreign-hash.js';

const DJANGO_FORM = /^pbkdf2_(sha256|sha1)\$(\d{1,10})\$([^$]+)\$([^$]+)$/;
const SPRING_KEY_BYTES = 32;
const derive = promisify(pbkdf2);

function pbkdf2Hash(digest: string, iterations: number, salt: Buffer, key: Buffer): ForeignHash {
  return {
    matches: async (password) => timingSafeEqual(await derive(password, salt, iterations, key.length, digest), key),
  };
}

export function readDjangoPbkdf2(stored: string): ForeignHash | undefined {
  const [, digest = '', count, salt = '', encodedKey] = DJANGO_FORM.exec(stored) ?? [];
  const iterations = Number(count);
  const key = decodeField(encodedKey, 1);
  if (key?.length !== (digest === 'sha1' ? 20 : 32) || iterations < 1 || iterations > MAX_ROUNDS) return undefined;
  return pbkdf2Hash(digest, iterations, Buffer.from(salt), key);
}

/** Spring stores the salt and the key in hex, and no costs: its `{id}` stands for them. */
export function springPbkdf2Reader(digest: string, iterations: number, saltBytes: number): HashReader {
  return (stored) => {
    if (stored.length !== 2 * (saltBytes + SPRING_KEY_BYTES) || !/^[\da-f]+$/i.test(stored)) return undefined;
    const bytes = Buffer.from(stored, 'hex');
    return pbkdf2Hash(digest, iterations, bytes.subarray(0, saltBytes), bytes.subarray(saltBytes));
  };
}
