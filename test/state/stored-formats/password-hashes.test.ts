import { describe, expect, it } from '@jest/globals';
import { Pbkdf2PasswordHash } from 'nestjs-jakarta-security';
import { migratingPasswordHash } from 'nestjs-jakarta-security/password-hashes';
import { databaseIdentityStore } from 'nestjs-jakarta-security/typeorm';
import { CHEAP, createCallerTables, QUERIES, startWithStores } from '../../support/caller-tables.js';
import { describeEachDatabase } from '../../support/databases.js';
import { fixture } from '../../support/fixtures.js';

const { password, hashes }: { password: string; hashes: string[] } = fixture('password-hash-v1.json');

describe.each([
  ['Pbkdf2PasswordHash', new Pbkdf2PasswordHash()],
  ['migratingPasswordHash', migratingPasswordHash()],
])('%s', (_name, hash) => {
  it.each(hashes)('verifies %s of version 1 with its password alone', async (stored) => {
    expect([await hash.verify(password, stored), await hash.verify(`${password}x`, stored)]).toEqual([true, false]);
  });
});

describeEachDatabase('a default hash of version 1', (database) => {
  it('logs its caller in with its password alone', async () => {
    const dataSourceLookup = await createCallerTables(await database.connect(), hashes[0]);
    const store = databaseIdentityStore({ ...QUERIES, dataSourceLookup, hashAlgorithmParameters: CHEAP });
    const { login } = await startWithStores([store]);
    expect(await login('reza', password)).toEqual({ name: 'reza', groups: ['bar', 'foo'] });
    expect(await login('reza', `${password}x`)).toBe('INVALID');
  });
});
