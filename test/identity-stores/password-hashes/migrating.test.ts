import { describe, expect, it } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { Pbkdf2PasswordHash } from 'nestjs-jakarta-security';
import { migratingPasswordHash } from 'nestjs-jakarta-security/password-hashes';
import { CHEAP, hashOf } from '../../support/caller-tables.js';

const vectors: { source: string; password: string; stored: string }[] = JSON.parse(
  readFileSync(new URL('foreign-vectors.json', import.meta.url), 'utf8'),
);
const hash = migratingPasswordHash();
const vector = (prefix: string) => vectors.find(({ stored }) => stored.startsWith(prefix))!;

/** Work in the thread pool cannot end while only microtasks run. */
async function usesThreadPool(work: Promise<unknown>): Promise<boolean> {
  let settled = false;
  void work.then(() => (settled = true));
  for (let turn = 0; turn < 1000; turn++) await Promise.resolve();
  return !settled;
}

describe('migratingPasswordHash', () => {
  it.each(vectors)('verifies $stored from $source', async ({ password, stored }) => {
    expect(await hash.verify(password, stored)).toBe(true);
    const wrong = hash.verify(`x${password.slice(1)}`, stored);
    expect(await usesThreadPool(wrong)).toBe(true);
    expect(await wrong).toBe(false);
    expect(hash.needsRehash(stored)).toBe(true);
  });

  it('reads Argon2 costs in any order', async () => {
    const { password, stored } = vector('$argon2d$v=19');
    expect(await hash.verify(password, stored.replace(/(t=\d+),(p=\d+)/, '$2,$1'))).toBe(true);
  });

  it('writes and reads the Jakarta format, with or without initialize()', async () => {
    expect(await hash.generate('secret1')).toMatch(/^PBKDF2WithHmacSHA256:600000:/);
    const cheap = migratingPasswordHash();
    cheap.initialize(CHEAP);
    const stored = await cheap.generate('secret1');
    expect(await new Pbkdf2PasswordHash().verify('secret1', stored)).toBe(true);
    expect([await hash.verify('secret1', stored), await hash.verify('secret2', stored)]).toEqual([true, false]);
    expect([cheap.needsRehash(stored), hash.needsRehash(stored)]).toEqual([false, true]);
  });

  it('refuses what bcrypt would cut short or repeat, after the same work', async () => {
    const full = vectors.find(({ password }) => Buffer.byteLength(password) === 72)!;
    const short = vector('$2b$');
    for (const [password, stored] of [
      [`${full.password}x`, full.stored],
      [`${short.password}\0${short.password}`, short.stored],
    ] as const) {
      const verdict = hash.verify(password, stored);
      expect(await usesThreadPool(verdict)).toBe(true);
      expect(await verdict).toBe(false);
    }
  });

  it.each([
    ['$2b$', '$04$', '$17$'],
    ['$2b$', '$04$', '$03$'],
    ['$2b$', '$2b$', '$2x$'],
    ['$2b$', /.$/, ''],
    ['$2b$', /^/, '{noop}'],
    ['$2b$', /^/, '{bcrypt}{bcrypt}'],
    ['$2b$', /.*/, '{noop}pässword ✓'],
    ['$2b$', /.*/, 'pässword ✓'],
    ['$argon2d', 'm=256', 'm=262145'],
    ['$argon2d', 'm=256,t=2', 'm=262144,t=9'],
    ['$argon2d', 't=2', 't=257'],
    ['$argon2d', 't=2', 't=0'],
    ['$argon2d', 't=2', 'm=256'],
    ['$argon2d', 'm=256,t=2,p=2', 'm=1024,t=2,p=65'],
    ['$argon2d', /[^$]+$/, 'AAAA'],
    ['$scrypt', 'ln=10', 'ln=19'],
    ['$scrypt', 'ln=10', 'ln=0'],
    ['$scrypt', 'ln=10,r=8,p=1', 'ln=17,r=8,p=9'],
    ['$scrypt', 'ln=10,r=8,p=1', 'ln=1,r=999,p=999'],
    ['$scrypt', 'ln=10,r=8', 'ln=16,r=1'],
    ['{scrypt}', 'e0801', 'ff0801'],
    ['{pbkdf2}', /..$/, ''],
    ['pbkdf2_sha256', /\$\d+/, '$5000001'],
    ['pbkdf2_sha256', /\$\d+/, '$0'],
    ['pbkdf2_sha256', /[^$]+$/, ''],
  ])('refuses %s… with %s as %j, without work', async (prefix, from, to) => {
    const { password, stored } = vector(prefix);
    const verdict = hash.verify(
      password,
      stored.replace(from, () => to),
    );
    expect(await usesThreadPool(verdict)).toBe(false);
    expect(await verdict).toBe(false);
  });
});

describe('Pbkdf2PasswordHash.needsRehash', () => {
  it.each([
    ['Iterations', 2048, false],
    ['Iterations', 4096, false],
    ['Iterations', 1024, true],
    ['Algorithm', 'PBKDF2WithHmacSHA512', false],
    ['Algorithm', 'PBKDF2WithHmacSHA224', true],
    ['SaltSizeBytes', 16, true],
    ['KeySizeBytes', 16, true],
  ])('for %s %s is %s', async (name, value, expected) => {
    const current = { 'Pbkdf2PasswordHash.Iterations': 2048 };
    const standard = new Pbkdf2PasswordHash();
    standard.initialize(current);
    const stored = await hashOf('secret1', { ...current, [`Pbkdf2PasswordHash.${name}`]: value });
    expect(standard.needsRehash(stored)).toBe(expected);
  });
});
