import { beforeAll, describe, expect, it } from '@jest/globals';
import { ldapIdentityStore, type LdapIdentityStoreOptions } from 'nestjs-jakarta-security/ldap';
import { describeWithSlapd } from '../../support/slapd.js';
import { groupsOf, loginWith } from './logins.js';

describeWithSlapd(
  'groups',
  (slapd) => {
    const groups = async (name: string, options: Partial<LdapIdentityStoreOptions>) => {
      const store = ldapIdentityStore({ url: slapd.url, callerBaseDn: slapd.people, ...options });
      return groupsOf(await (await loginWith(store))(name));
    };
    const search = { groupSearchBase: slapd.groups };

    beforeAll(async () => {
      const team = await slapd.addGroup('team', [await slapd.addPerson('nested', 'secret')]);
      const company = await slapd.addGroup('company', [await slapd.addGroup('division', [team])]);
      await slapd.modify(team, 'add', 'member', [company]);
      const busy = await slapd.addPerson('busy', 'secret');
      for (let index = 0; index < 120; index++) await slapd.addGroup(`g${index}`, [busy]);
      await slapd.addPerson('Posix', 'secret');
      await slapd.addGroup('operators', [await slapd.addPosixGroup('wheel', ['Posix'])]);
      await slapd.addPosixGroup('audio', ['busy']);
      await slapd.addGroup('visible', [await slapd.addPerson('hidden', 'secret')]);
      const deep = await slapd.addPerson('deep', 'secret');
      await slapd.addGroup('lower', [deep], { base: await slapd.addUnit('below', slapd.groups) });
    });

    describe.each([
      ['a search', search],
      ['memberOf', {}],
    ])('from %s', (_mode, mode) => {
      it('follows nesting only on request, and through a cycle', async () => {
        expect(await groups('nested', mode)).toEqual(['team']);
        expect(await groups('nested', { ...mode, nestedGroups: true })).toEqual(['company', 'division', 'team']);
      });

      it('fails beyond maxGroupDepth', async () => {
        expect(await groups('nested', { ...mode, nestedGroups: true, maxGroupDepth: 2 })).toHaveLength(3);
        await expect(groups('nested', { ...mode, nestedGroups: true, maxGroupDepth: 1 })).rejects.toThrow(
          /maxGroupDepth/,
        );
      });

      it("gets more groups than the server's size limit, up to maxResults", async () => {
        expect(await groups('busy', { ...mode, maxResults: 120 })).toHaveLength(120);
        await expect(groups('busy', { ...mode, maxResults: 119 })).rejects.toThrow(/maxResults/);
      });

      it('counts nested groups towards maxResults', async () => {
        await expect(groups('nested', { ...mode, nestedGroups: true, maxResults: 2 })).rejects.toThrow(/maxResults/);
      });
    });

    it("finds posix groups by the directory's spelling of the name", async () => {
      const posix = { ...search, groupMemberAttribute: 'memberUid' };
      expect(await groups('pOSIX', posix)).toEqual(['wheel']);
      expect(await groups('posix', { ...posix, groupSearchFilter: '(memberUid=%s)' })).toEqual(['wheel']);
      expect(await groups('posix', { ...posix, nestedGroups: true })).toEqual(['operators', 'wheel']);
    });

    it('keeps to the scope', async () => {
      expect(await groups('deep', search)).toEqual(['lower']);
      expect(await groups('deep', { ...search, groupSearchScope: 'ONE_LEVEL' })).toEqual([]);
    });

    it('reads no groups when told not to', async () => {
      expect(await groups('busy', { groupMemberOfAttribute: '' })).toEqual([]);
      expect(await groups('busy', { useFor: ['VALIDATE'], maxResults: 1 })).toEqual([]);
    });

    it('fails if the groups depend on an entry that it may not read', async () => {
      expect(await groups('hidden', search)).toEqual(['visible']);
      await expect(groups('hidden', {})).rejects.toThrow(/does not show/);
      await expect(groups('hidden', { ...search, groupMemberAttribute: 'memberUid' })).rejects.toThrow(/does not show/);
    });

    it('fails if groupNameAttribute names no value of memberOf', async () => {
      await expect(groups('nested', { groupNameAttribute: 'ou' })).rejects.toThrow(/groupNameAttribute/);
    });
  },
  { access: ['access to dn.exact="uid=hidden,ou=people,dc=example,dc=test" by * auth'] },
);
