import { beforeAll, describe, expect, it } from '@jest/globals';
import { CredentialValidationResult } from 'nestjs-jakarta-security';
import { ldapIdentityStore, type LdapIdentityStoreOptions } from 'nestjs-jakarta-security/ldap';
import { platforms } from '../../support/application.js';
import { describeWithSlapd } from '../../support/slapd.js';
import { startWith } from './directory-application.js';

// The arc that RFC 5612 keeps for examples.
const ARC = '1.3.6.1.4.1.32473';
const TEXT = 'EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15';

describeWithSlapd(
  'attributes',
  (slapd) => {
    const store = (options: Partial<LdapIdentityStoreOptions>) => ldapIdentityStore({ url: slapd.url, ...options });
    const direct = { callerBaseDn: slapd.people };
    const search = { callerSearchBase: slapd.people };
    const groupSearch = { groupSearchBase: slapd.groups };
    const objectClass = ['inetOrgPerson', 'extensibleObject'];

    beforeAll(async () => {
      const rules = await slapd.addUnit('rules');
      const addRule = (id: string, member: string[]) =>
        slapd.add(`badge=${id},${rules}`, { objectClass: ['groupOfNames', 'extensibleObject'], cn: 'rule', member });
      const teams = [`badge=7,${rules}`];
      const attributes = { objectClass, badge: 'a1', teams, gidNumber: '100', mail: 'ann@example.test' };
      const ann = await slapd.addPerson('ann', 'secret', { attributes });
      const staff = await slapd.addGroup('staff', [ann], { attributes: { description: 'Staff' } });
      await slapd.addGroup('plain', [ann]);
      await addRule('7', [ann, staff, await slapd.addPerson('ruled', 'secret')]);
      await slapd.addPosixGroup('wheel', ['ann']);
      const users = await slapd.add(`cn=users,${slapd.groups}`, { objectClass: 'posixGroup', gidNumber: '100' });
      await slapd.addGroup('everyone', [users]);
      await slapd.addPerson('bo', 'secret');
    });

    describe.each(platforms)('on %s', (platform) => {
      it.each([
        [{ ...direct, callerNameAttribute: 'userid' }, 'ANN', 'ann'],
        [{ ...search, callerNameAttribute: 'userID' }, 'ANN', 'ann'],
        [{ ...direct, callerNameAttribute: '0.9.2342.19200300.100.1.1' }, 'ANN', 'ann'],
        [{ ...search, callerNameAttribute: 'rfc822Mailbox' }, 'ANN@example.test', 'ann@example.test'],
        [{ ...search, callerNameAttribute: 'badgeNumber' }, 'A1', 'a1'],
        [{ ...search, ...slapd.service, callerNameAttribute: `${ARC}.1` }, 'A1', 'a1'],
      ])("gives the directory's spelling with %j", async (options, typed, name) => {
        const { login, logged } = await startWith([store(options)], platform);
        expect(await login(typed)).toMatchObject({ name });
        expect(logged('identityStores')).toEqual([]);
      });

      it.each([false, true])('skips the rules in memberOf, nested: %s', async (nestedGroups) => {
        const { login, logged } = await startWith([store({ ...direct, nestedGroups })], platform);
        expect([await login('ann'), await login('bo')]).toMatchObject([{ groups: ['plain', 'staff'] }, { groups: [] }]);
        expect(logged('identityStores')).toEqual([]);
        expect(await login('ruled')).toBe(503);
        expect(logged('is not named by cn')).toHaveLength(1);
      });

      it('skips a found group that lacks groupNameAttribute, and warns once', async () => {
        const options = { ...direct, ...groupSearch, groupNameAttribute: 'description' };
        const { login, logged } = await startWith([store(options)], platform);
        for (const name of ['ann', 'ANN']) expect(await login(name)).toEqual({ name: 'ann', groups: ['Staff'] });
        expect(logged('groupNameAttribute')).toEqual([expect.stringContaining('cn=plain,')]);
      });
    });

    it.each([
      [{ groupNameAttribute: 'commonName' }, ['plain', 'staff']],
      [{ groupNameAttribute: '2.5.4.3', groupMemberOfAttribute: '1.2.840.113556.1.2.102' }, ['plain', 'staff']],
      [{ groupNameAttribute: 'badgeNumber' }, ['7']],
      [{ groupNameAttribute: `${ARC}.1`, groupMemberOfAttribute: 'teamList' }, ['7']],
      [{ groupNameAttribute: 'badgeNumber', groupSearchBase: slapd.suffix }, ['7']],
      [{ ...groupSearch, groupNameAttribute: 'commonName', groupMemberAttribute: '2.5.4.31' }, ['plain', 'staff']],
      [{ ...groupSearch, groupMemberAttribute: '1.3.6.1.1.1.1.12' }, ['wheel']],
    ])('finds groups with %j', async (options, groups) => {
      const { login } = await startWith([store({ ...direct, ...options })]);
      expect(await login('ann')).toEqual({ name: 'ann', groups });
    });

    it('warns once if it must take a name as it was typed', async () => {
      const options = { ...search, callerSearchFilter: '(uid=%s)', callerNameAttribute: 'employeeNumber' };
      const { login, logged } = await startWith([store(options)]);
      expect([await login('ANN'), await login('bo')]).toMatchObject([{ name: 'ANN' }, { name: 'bo' }]);
      expect(logged('callerNameAttribute')).toHaveLength(1);
    });

    it.each([
      [{ ...search, callerNameAttribute: 'sAMAccountName' }, 1],
      [{ ...search, callerSearchFilter: '(employeeNumber=%s)' }, 1],
      [{ callerSearchBase: slapd.suffix, callerSearchScope: 'ONE_LEVEL' as const }, 1],
      [{ ...slapd.service, callerBaseDn: `ou=users,${slapd.suffix}` }, 1],
      [search, 0],
      [{ ...search, callerSearchFilter: '(|(employeeNumber=%s)(mail:caseIgnoreIA5Match:=%s))' }, 0],
      [{ ...slapd.service, ...direct }, 0],
    ])('with %j says %d times that nobody can log in', async (options, times) => {
      const { login, logged } = await startWith([store(options)]);
      expect([await login('nobody'), await login('ann', 'wrong')]).toEqual([401, 401]);
      expect(logged('Nobody can log in')).toHaveLength(times);
    });

    describe('primaryPosixGroup', () => {
      const primary = { ...groupSearch, primaryPosixGroup: true };
      const posix = { groupMemberAttribute: 'memberUid' };

      it.each([
        [{ ...direct, ...groupSearch, ...posix }, ['wheel']],
        [{ ...direct, ...primary, ...posix }, ['users', 'wheel']],
        [{ ...search, ...primary, ...posix, nestedGroups: true }, ['everyone', 'users', 'wheel']],
        [{ ...search, ...primary, ...slapd.service }, ['plain', 'staff', 'users']],
        [{ ...direct, ...primary }, ['plain', 'staff', 'users']],
      ])('with %j gives %j, also as a groups-only store', async (options, groups) => {
        const byName = { validate: ({ caller }) => CredentialValidationResult.valid({ caller }) };
        const groupsOnly = store({ ...options, useFor: ['PROVIDE_GROUPS'] });
        const byDn = store({ ...direct, useFor: ['VALIDATE'] });
        for (const stores of [[store(options)], [byName, groupsOnly], [byDn, groupsOnly]]) {
          const { login } = await startWith(stores);
          expect([await login('ann'), await login('bo')]).toMatchObject([{ groups }, { groups: [] }]);
        }
      });

      it('needs groupSearchBase', async () => {
        await expect(startWith([store({ ...direct, primaryPosixGroup: true })])).rejects.toThrow(/groupSearchBase/);
        const { login, logged } = await startWith([store({ ...direct, primaryPosixGroup: () => true })]);
        expect(await login('ann')).toBe(503);
        expect(logged('primaryPosixGroup needs groupSearchBase')).toHaveLength(1);
      });
    });
  },
  {
    schema: [
      `attributetype ( ${ARC}.1 NAME ( 'badge' 'badgeNumber' ) ${TEXT} )`,
      `attributetype ( ${ARC}.2 NAME ( 'teams' 'teamList' ) SUP distinguishedName )`,
    ],
  },
);
