import { describe, expect, it } from '@jest/globals';
import { activeDirectoryIdentityStore, ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { startWith } from './directory-application.js';

// Nothing connects at boot.
const url = 'ldap://127.0.0.1';
const base = 'dc=test';
const groupSearch = { groupSearchBase: base };

async function unusedIn(store: ReturnType<typeof ldapIdentityStore>) {
  const { logged } = await startWith([store]);
  return logged('has no effect').map((line) => /\]\.(\w+) has no effect/.exec(line)?.[1]);
}

describe('an option that the others leave without effect', () => {
  it.each<[string, object, object]>([
    ['callerBaseDn', { callerSearchBase: base }, { callerBaseDn: '' }],
    ['callerSearchScope', { callerSearchScope: 'SUBTREE' }, { callerSearchScope: 'ONE_LEVEL' }],
    [
      'callerSearchFilter',
      { callerSearchFilter: '(uid=%s)', callerBaseDn: '', useFor: ['PROVIDE_GROUPS'] },
      { callerBaseDn: base },
    ],
    ['groupSearchScope', { groupSearchScope: 'ONE_LEVEL' }, { groupSearchBase: () => base }],
    ['groupMemberAttribute', { groupMemberAttribute: 'memberUid' }, groupSearch],
    [
      'groupMemberAttribute',
      { ...groupSearch, groupMemberAttribute: 'uniqueMember', groupSearchFilter: '(member=%s)' },
      { groupSearchFilter: '(uniquemember=%s)' },
    ],
    ['groupMemberOfAttribute', { ...groupSearch, groupMemberOfAttribute: 'seeAlso' }, { groupSearchBase: '' }],
    ['groupSearchFilter', { groupSearchFilter: '(member=%s)', groupMemberOfAttribute: '' }, groupSearch],
    ['maxGroupDepth', { maxGroupDepth: 3 }, { nestedGroups: true }],
    ['groupSearchBase', { ...groupSearch, useFor: ['VALIDATE'] }, { useFor: undefined }],
    ['tlsOptions', { tlsOptions: { servername: 'ldap.test' } }, { startTls: true }],
  ])('is named at boot: %s in %j, but not after %j', async (name, options, repair) => {
    expect(await unusedIn(ldapIdentityStore({ url, callerBaseDn: base, ...options, ...repair }))).toEqual([]);
    expect(await unusedIn(ldapIdentityStore({ url, callerBaseDn: base, ...options }))).toEqual([name]);
  });

  it('is named for Active Directory', async () => {
    const options = { url, domain: 'test', ...groupSearch };
    expect(await unusedIn(activeDirectoryIdentityStore(options))).toEqual([]);
    expect(await unusedIn(activeDirectoryIdentityStore({ ...options, useFor: ['VALIDATE'] }))).toEqual([
      'groupSearchBase',
    ]);
  });
});
