import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { activeDirectoryIdentityStore, ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { groupsOf, loginWith } from './logins.js';
import { scriptedDirectory } from './scripted-directory.js';

const base = 'dc=test';
const special = fc.constantFrom(...'*()\\,+=#;<>" \t\n:~&|!'.split(''), '$&', "$'", '%s', '\\2a', 'EXTERNAL');
const names = fc
  .string({ unit: fc.oneof(special, fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })), minLength: 1 })
  .filter((name) => name.trim() !== '' && !name.includes('\0'));
const run = { seed: 4515, numRuns: 500 };

describe('what reaches the server', () => {
  it.each(['', '(uid=%s)'])('is exactly the name, in the filter %j', async (callerSearchFilter) => {
    const { url, values } = await scriptedDirectory(() => []);
    const login = await loginWith(ldapIdentityStore({ url, callerSearchBase: base, callerSearchFilter }));
    const property = fc.asyncProperty(names, async (name) => {
      await login(name);
      expect(values.splice(0)).toEqual([`uid=${name}`]);
    });
    await fc.assert(property, run);
  });

  it('is exactly the name in the DN, and exactly that DN in the group filter', async () => {
    const { url, binds, values } = await scriptedDirectory(() => []);
    const login = await loginWith(ldapIdentityStore({ url, callerBaseDn: base, groupSearchBase: base }));
    const property = fc.asyncProperty(names, async (name) => {
      await login(name);
      const [dn] = binds.splice(0);
      const [, value] = /^uid=(?![ #])((?:[^\\,+";<>]|\\[\da-f]{2})+)(?<! ),dc=test$/.exec(dn!)!;
      expect(value!.replace(/\\(..)/g, (_pair, hex) => Buffer.from(hex, 'hex').toString())).toBe(name);
      expect(values.splice(0)).toEqual([`member=${dn}`]);
    });
    await fc.assert(property, run);
  });

  it('is nothing for an empty name or password, and one search and one bind for an unknown name', async () => {
    const { url, binds, values } = await scriptedDirectory(() => []);
    const login = await loginWith(ldapIdentityStore({ url, callerSearchBase: base }));
    await login('');
    await login('reza', '');
    expect([binds.length, values.length]).toEqual([0, 0]);
    expect((await login('nobody')).status).toBe('INVALID');
    expect([binds.length, values.length]).toEqual([1, 1]);
  });
});

describe('Active Directory without a service account', () => {
  it.each(['reza', 'EXTERNAL'])('checks the password against the very entry that it found for %s', async (name) => {
    const dn = `CN=Someone,${base}`;
    const { url, binds } = await scriptedDirectory(() => [{ dn, attributes: { sAMAccountName: [name] } }]);
    const login = await loginWith(activeDirectoryIdentityStore({ url, domain: 'test', useFor: ['VALIDATE'] }));
    expect((await login(name)).callerDn).toBe(dn);
    expect(binds).toEqual([`${name}@test`, dn]);
  });
});

describe('range retrieval', () => {
  const dns = (...groups: string[]) => groups.map((cn) => `cn=${cn},${base}`);
  const loginTo = async (rest: Record<string, string[]>, maxResults = 10) => {
    const ranges = {
      memberOf: { memberOf: [], 'memberOf;range=0-1': dns('a', 'b') },
      'memberOf;range=2-*': { 'memberOf;range=2-3': dns('c', 'd') },
      'memberOf;range=4-*': rest,
    };
    const { url } = await scriptedDirectory((asked) => [{ dn: `uid=reza,${base}`, attributes: ranges[asked.at(-1)!] }]);
    return (await loginWith(ldapIdentityStore({ url, callerBaseDn: base, maxResults })))('reza');
  };

  it('fetches every range, up to maxResults', async () => {
    const last = { 'memberOf;range=4-*': dns('e') };
    expect(groupsOf(await loginTo(last))).toEqual(['a', 'b', 'c', 'd', 'e']);
    await expect(loginTo(last, 4)).rejects.toThrow(/maxResults/);
  });

  it.each([{}, { 'memberOf;range=0-1': dns('a', 'b') }])('fails if the next range is %j', async (rest) => {
    await expect(loginTo(rest)).rejects.toThrow(/the rest of memberOf/);
  });
});
