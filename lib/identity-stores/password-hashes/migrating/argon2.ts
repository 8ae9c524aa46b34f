import { timingSafeEqual } from 'node:crypto';
import { loadHashingPackage } from '../missing-hash-package.js';
import { MIN_SIZE_BYTES } from '../pbkdf2-format.js';
import { decodeField, type ForeignHash, MAX_MEMORY_BYTES } from './foreign-hash.js';

const STORED_FORM = /^\$argon2(d|i|id)(?:\$v=(16|19))?\$((?:[mtp]=\d{1,10},){2}[mtp]=\d{1,10})\$([^$]+)\$([^$]+)$/;
/** In the order of the package's `Algorithm` numbers. */
const VARIANTS = ['d', 'i', 'id'];
const MIN_SALT_BYTES = 8;
const MAX_LANES = 64;
const MAX_PASSES = 256;
/** The memory in KiB times the passes over it. */
const MAX_WORK = 2 ** 21;

/** The PHC string. Implementations differ in the order of its three costs. */
export function readArgon2(stored: string): ForeignHash | undefined {
  const [, variant = '', version, costs = '', encodedSalt, encodedKey] = STORED_FORM.exec(stored) ?? [];
  const cost = (name: string): number => Number(new RegExp(`${name}=(\\d+)`).exec(costs)?.[1] ?? 0);
  const [memoryCost, timeCost, parallelism] = [cost('m'), cost('t'), cost('p')];
  const salt = decodeField(encodedSalt, MIN_SALT_BYTES);
  const key = decodeField(encodedKey, MIN_SIZE_BYTES);
  if (!salt || !key || timeCost < 1 || parallelism < 1 || memoryCost < 8 * parallelism) return undefined;
  if (parallelism > MAX_LANES || timeCost > MAX_PASSES) return undefined;
  if (memoryCost * 1024 > MAX_MEMORY_BYTES || memoryCost * timeCost > MAX_WORK) return undefined;
  return {
    async matches(password): Promise<boolean> {
      const { hashRaw } = await loadHashingPackage('@node-rs/argon2', () => import('@node-rs/argon2'));
      const derived = await hashRaw(Buffer.from(password), {
        algorithm: VARIANTS.indexOf(variant),
        version: version === '19' ? 1 : 0,
        memoryCost,
        timeCost,
        parallelism,
        salt,
        outputLen: key.length,
      });
      return timingSafeEqual(derived, key);
    },
  };
}
