import { beforeAll, describe, expect, it } from '@jest/globals';
import { CredentialValidationResult } from 'nestjs-jakarta-security';
import { activeDirectoryIdentityStore, ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { describeWithSlapd } from '../../support/slapd.js';
import { groupsOf, loginWith } from './logins.js';
import { scriptedDirectory } from './scripted-directory.js';

const anyName = { validate: ({ caller }) => CredentialValidationResult.valid({ caller }) };
const useFor = ['PROVIDE_GROUPS' as const];

/** Those of the names that the store gives a group. */
async function served(store: ReturnType<typeof ldapIdentityStore>, names: string[]) {
  const login = await loginWith(anyName, store);
  const results = await Promise.all(names.map((name) => login(name)));
  return names.filter((_name, index) => groupsOf(results[index]!).length > 0);
}

describeWithSlapd("another source's names", (slapd) => {
  const own = ['kate', 'José', 'jo  ann', 'ｍａｘ'];
  const same = [...own, 'KATE', 'josé'];
  const namesakes = ['kate ', ' kate', '\u212aate', 'ｋａｔｅ', 'Jose\u0301', 'Jose', 'jo ann', 'max'];

  beforeAll(async () => {
    const dns: string[] = [];
    for (const name of own) dns.push(await slapd.addPerson(name, 'secret', { attributes: { sn: `${name}@shop` } }));
    await slapd.addGroup('admin', dns);
  });

  describe.each([{}, { groupSearchBase: slapd.groups }])('with groups from %j', (groups) => {
    it.each([
      { callerBaseDn: slapd.people },
      { callerSearchBase: slapd.people },
      { callerSearchBase: slapd.people, callerNameAttribute: 'userid' },
      { callerSearchBase: slapd.people, callerSearchFilter: '(|(mail=%s)(2.5.4.3=%s))' },
      { callerSearchBase: slapd.people, callerSearchFilter: String.raw`surname=%s\40shop` },
      { callerSearchBase: slapd.people, callerSearchFilter: '(sn=%s@*)' },
    ])('count in any letter case, and in no other spelling: %j', async (callers) => {
      const store = ldapIdentityStore({ url: slapd.url, useFor, ...callers, ...groups });
      expect(await served(store, [...same, ...namesakes])).toEqual(same);
    });
  });
});

describe('a server that ignores accents, as Windows does', () => {
  const sid = '\x01\x02\0\0\0\0\0\x05\x15\0\0\0\x01\0\0\0';
  const attributes = {
    cn: ['admins'],
    memberOf: ['cn=admins,dc=test'],
    objectSid: [sid],
    tokenGroups: [sid],
    sAMAccountName: ['admin'],
    userPrincipalName: ['boss@mail.test'],
  };
  const start = async () => {
    const { url } = await scriptedDirectory(() => [{ dn: 'cn=Admin,dc=test', attributes }]);
    return { url, useFor, bindDn: 'service@test', bindDnPassword: 'secret' };
  };

  it('gives no groups to another spelling through activeDirectoryIdentityStore', async () => {
    const store = activeDirectoryIdentityStore({ ...(await start()), domain: 'test', netbiosName: 'CORP' });
    const same = ['admin', 'ADMIN', 'corp\\admin', 'admin@test', 'Boss@mail.test'];
    expect(await served(store, [...same, 'ädmin', 'CORP\\ädmin', 'ädmin@test', 'böss@mail.test'])).toEqual(same);
  });

  it('gives none through ldapIdentityStore', async () => {
    const search = { callerSearchBase: 'dc=test', callerNameAttribute: 'sAMAccountName' };
    expect(await served(ldapIdentityStore({ ...(await start()), ...search }), ['ADMIN', 'ädmin'])).toEqual(['ADMIN']);
  });
});
