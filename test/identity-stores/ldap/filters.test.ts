import { beforeAll, describe, expect, it } from '@jest/globals';
import { inMemoryIdentityStore } from 'nestjs-jakarta-security';
import { ldapIdentityStore, type LdapIdentityStoreOptions } from 'nestjs-jakarta-security/ldap';
import { platforms } from '../../support/application.js';
import { describeWithSlapd } from '../../support/slapd.js';
import { startWith } from './directory-application.js';

describeWithSlapd(
  'filters',
  (slapd) => {
    const store = (options: Partial<LdapIdentityStoreOptions>) => ldapIdentityStore({ url: slapd.url, ...options });
    const direct = { callerBaseDn: slapd.people };

    beforeAll(async () => {
      const attributes = { 'cn;lang-de': 'Änne', cn: 'Ann Lee', sn: 'Lee' };
      const ann = await slapd.addPerson('ann', 'secret', { attributes });
      await slapd.addPerson('bo', 'secret');
      await slapd.addPerson('hidden', 'secret');
      const marked = { attributes: { 'description;lang-de': 'app' } };
      const staff = await slapd.addGroup('staff', [ann], marked);
      await slapd.addGroup('company', [staff], marked);
      await slapd.addGroup('canteen', [staff]);
      await slapd.addGroup('league', [await slapd.addGroup('chess', [ann])], marked);
      await slapd.addGroup('unseen', [await slapd.addPerson('cy', 'secret')], marked);
    });

    it.each([
      ['(cn;lang-de=%s)', 'Änne', 'Ann Lee'],
      ['cn;lang-de=%s', 'Änne', 'Ann Lee'],
      ['(2.5.4.3=%s)', 'Ann Lee', 'ann'],
      ['(&(2.5.4.0=person)(|(2.5.4.3;lang-de=%s)(mail=%s))(!(sn;lang-de=*)))', 'Änne', 'bo'],
      ['(&(uid=%s)(cn;lang-de=*))', 'ann', 'bo'],
      ['(cn;lang-de=%s*)', 'Än', 'nne'],
      ['(2.5.4.3=*%s)', 'Lee', 'Ann'],
      ['(cn=A*%s*e)', 'n L', '*'],
      ['(&(uid=%s)(2.5.4.4~=Lee))', 'ann', 'bo'],
      ['(&(uid=%s)(2.5.18.1>=20000101000000Z)(!(2.5.18.1<=20000101000000Z)))', 'ann', 'nobody'],
      ['(2.5.4.3:2.5.13.5:=%s)', 'Ann Lee', 'ann lee'],
      ['(cn;lang-de:caseExactMatch:=%s)', 'Änne', 'änne'],
      ['(:caseExactMatch:=%s)', 'Lee', 'lee'],
      ['(&(2.5.4.11:DN:=people)(sn:=%s))', 'Lee', 'service'],
      [String.raw`(&(cn;lang-de=\c3\84nne)(uid=%s))`, 'ann', 'bo'],
      ['(& (uid=%s) (| (sn=Lee) ) (&))', 'ann', 'bo'],
    ])('sends %s as written: it matches %s and not %s', async (callerSearchFilter, name, other) => {
      const { login } = await startWith([store({ callerSearchBase: slapd.people, callerSearchFilter })]);
      expect([await login(name), await login(other)]).toMatchObject([{ name: 'ann' }, 401]);
    });

    it.each([
      '(cn;=%s)',
      '(2.5.=%s)',
      '(=%s)',
      '(:=%s)',
      '(:dn:=%s)',
      '(!(cn=%s)(sn=x))',
      '(&(uid=%s)x)',
      String.raw`(uid=%s\2)`,
    ])('sends nothing for %s', async (callerSearchFilter) => {
      const { login, logged } = await startWith([store({ callerSearchBase: slapd.people, callerSearchFilter })]);
      expect(await login('ann')).toBe(503);
      expect(logged('not well formed')).toHaveLength(1);
    });

    describe.each(platforms)('on %s', (platform) => {
      describe.each([
        ['a service account', slapd.service],
        ['no service account', {}],
      ])('with %s', (_title, account) => {
        it.each([{}, { groupMemberOfAttribute: '' }])('holds a direct bind to callerSearchFilter: %j', async (more) => {
          const options = { ...direct, ...account, ...more, callerSearchFilter: '(&(uid=%s)(sn=Lee))' };
          const { login, logged } = await startWith([store(options)], platform);
          expect([await login('ann'), await login('ann', 'wrong')]).toMatchObject([{ name: 'ann' }, 401]);
          expect(logged('callerSearchFilter')).toEqual([]);
          expect([await login('bo'), await login('hidden')]).toEqual([401, 401]);
          expect(logged('callerSearchFilter')).toHaveLength(2);
        });

        it.each([
          ['(&(member=%s)(cn=nothing))', false, []],
          ['(member=%s)', false, ['chess', 'staff']],
          ['(&(2.5.4.31=%s)(description;lang-de=app))', false, ['staff']],
          ['(&(member=%s)(description=app))', true, ['company', 'staff']],
        ])('keeps the groups that match %s, nested: %s', async (groupSearchFilter, nestedGroups, groups) => {
          for (const source of [{}, { groupSearchBase: slapd.groups }]) {
            const options = { ...direct, ...account, ...source, groupSearchFilter, nestedGroups };
            const { login } = await startWith([store(options)], platform);
            expect(await login('ann')).toEqual({ name: 'ann', groups });
          }
        });
      });
    });

    it('skips a memberOf group that it cannot test, with a warning', async () => {
      const { login, logged } = await startWith([store({ ...direct, groupSearchFilter: '(member=%s)' })]);
      expect(await login('cy')).toEqual({ name: 'cy', groups: [] });
      expect(logged('cn=unseen')).toEqual([expect.stringContaining('groupSearchFilter')]);
    });

    it.each([{}, { groupSearchBase: slapd.groups }])('filters callers as a groups-only store: %j', async (source) => {
      const groupsWith = async (callerSearchFilter: string) => {
        const { login } = await startWith([
          inMemoryIdentityStore({ callers: [{ callerName: 'ann', password: 'secret' }] }),
          store({ ...direct, ...source, callerSearchFilter, useFor: ['PROVIDE_GROUPS'] }),
        ]);
        return (await login('ann')).groups;
      };
      expect(await groupsWith('(&(uid=%s)(sn=Lee))')).toEqual(['chess', 'staff']);
      expect(await groupsWith('(&(uid=%s)(sn=nobody))')).toEqual([]);
    });
  },
  {
    access: [
      'access to dn.exact="uid=hidden,ou=people,dc=example,dc=test" by * auth',
      'access to dn.exact="cn=unseen,ou=groups,dc=example,dc=test" by * none',
    ],
  },
);
