import { describe, expect, it } from '@jest/globals';
import { pbkdf2Sync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Pbkdf2PasswordHash, SecurityConfigurationError } from 'nestjs-jakarta-security';

// Made with the JDK's SecretKeyFactory.
const vectors: { password: string; encoded: string }[] = JSON.parse(
  readFileSync(new URL('pbkdf2-jdk-vectors.json', import.meta.url), 'utf8'),
);

function configured(parameters) {
  const hash = new Pbkdf2PasswordHash();
  hash.initialize(
    Object.fromEntries(Object.entries<string>(parameters).map(([k, v]) => [`Pbkdf2PasswordHash.${k}`, v])),
  );
  return hash;
}

function shapeOf(stored: string) {
  const [algorithm, iterations, salt = '', key = ''] = stored.split(':');
  return [algorithm, iterations, Buffer.from(salt, 'base64').length, Buffer.from(key, 'base64').length];
}

describe('Pbkdf2PasswordHash', () => {
  it.each(vectors)('verifies the JDK’s hash of $password', async ({ password, encoded }) => {
    expect(await new Pbkdf2PasswordHash().verify(password, encoded)).toBe(true);
    expect(await new Pbkdf2PasswordHash().verify(`${password}x`, encoded)).toBe(false);
  });

  it('writes 600,000 iterations of SHA-256 without initialize(), and lets the event loop turn meanwhile', async () => {
    const order: string[] = [];
    setImmediate(() => order.push('turn'));
    const stored = await new Pbkdf2PasswordHash().generate('secret');
    order.push('generated');
    setImmediate(() => order.push('turn'));
    expect(await new Pbkdf2PasswordHash().verify('secret', stored)).toBe(true);
    expect(order).toEqual(['turn', 'generated', 'turn']);
    expect(shapeOf(stored)).toEqual(['PBKDF2WithHmacSHA256', '600000', 32, 32]);
    expect(stored).toHaveLength(117);
  });

  it('takes parameters as numbers or strings, and keeps those that are left out', async () => {
    const hash = configured({ Algorithm: 'PBKDF2WithHmacSHA512', Iterations: '3072', SaltSizeBytes: 64 });
    hash.initialize({ 'Pbkdf2PasswordHash.KeySizeBytes': '16' });
    expect(shapeOf(await hash.generate('secret'))).toEqual(['PBKDF2WithHmacSHA512', '3072', 64, 16]);
  });

  it('verifies what it writes at the largest sizes, with a new salt each time', async () => {
    const hash = configured({ Iterations: 1024, SaltSizeBytes: 1024, KeySizeBytes: 1024 });
    const stored = await hash.generate('secret');
    expect(await hash.verify('secret', stored)).toBe(true);
    expect(await hash.generate('secret')).not.toBe(stored);
  });

  it.each([
    [{ Rounds: 2048 }, 'Rounds is not a parameter'],
    [{ Algorithm: 'PBKDF2WithHmacSHA1' }, 'Algorithm must be one of'],
    [{ Algorithm: 'constructor' }, 'Algorithm must be one of'],
    [{ Iterations: 1023 }, 'Iterations must be a whole number from 1024'],
    [{ Iterations: '2048abc' }, 'Iterations must be a whole number'],
    [{ Iterations: 2048.5 }, 'Iterations must be a whole number'],
    [{ Iterations: 5_000_001 }, 'Iterations must be a whole number'],
    [{ SaltSizeBytes: 15 }, 'SaltSizeBytes must be a whole number from 16'],
    [{ KeySizeBytes: '15' }, 'KeySizeBytes must be a whole number from 16'],
    [{ KeySizeBytes: 1024 }, 'Lower one of them'],
  ])('refuses the parameters %j', (parameters, message) => {
    expect(() => configured(parameters)).toThrow(SecurityConfigurationError);
    expect(() => configured(parameters)).toThrow(message);
  });

  describe('with a damaged stored hash', () => {
    const algorithm = 'PBKDF2WithHmacSHA256';
    const saltBytes = Buffer.alloc(16, 0xfb);
    const salt = saltBytes.toString('base64');
    const keyOf = (bytes) => pbkdf2Sync('secret', saltBytes, 1024, bytes, 'sha256').toString('base64');
    const key = keyOf(32);
    const verify = (stored) => new Pbkdf2PasswordHash().verify('secret', stored);

    it('accepts the undamaged one', async () => {
      expect(await verify(`${algorithm}:1024:${salt}:${key}`)).toBe(true);
    });

    it.each([
      ['null', null],
      ['empty', ''],
      ['the password itself', 'secret'],
      ['no key', `${algorithm}:1024:${salt}:`],
      ['a key of 15 bytes', `${algorithm}:1024:${salt}:${keyOf(15)}`],
      ['a key cut short', `${algorithm}:1024:${salt}:${key.slice(0, -2)}`],
      ['a key that is not base64', `${algorithm}:1024:${salt}:!${key}`],
      ['a line break', `${algorithm}:1024:${salt}:${key}\n`],
      ['the URL alphabet', `${algorithm}:1024:${saltBytes.toString('base64url')}==:${key}`],
      ['a fifth field', `${algorithm}:1024:${salt}:${key}:`],
      ['SHA-1', `PBKDF2WithHmacSHA1:1024:${salt}:${key}`],
      ['no iterations', `${algorithm}:0:${salt}:${key}`],
      ['iterations in hexadecimal', `${algorithm}:0x400:${salt}:${key}`],
      ['absurd iterations', `${algorithm}:2147483647:${salt}:${key}`],
      ['a long key at many iterations', `${algorithm}:5000000:${salt}:${keyOf(1024)}`],
      ['an absurd key', `${algorithm}:1024:${salt}:${keyOf(1026)}`],
    ])('refuses %s before the event loop turns', async (_, stored) => {
      const turned = new Promise((resolve) => setImmediate(resolve, 'still working'));
      expect(await Promise.race([verify(stored), turned])).toBe(false);
    });
  });

  it('takes only strings as passwords', async () => {
    const hash = configured({ Iterations: 1024 });
    expect(await hash.verify(['secret'] as never, await hash.generate('secret'))).toBe(false);
    await expect(hash.generate(undefined as never)).rejects.toThrow('A password must be a string.');
  });
});
