import { beforeAll, describe, expect, it } from '@jest/globals';
import { inMemoryIdentityStore } from 'nestjs-jakarta-security';
import { ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { describeWithSlapd } from '../../support/slapd.js';
import { groupsOf, loginWith } from './logins.js';

const ordinary = ['reza', 'José', '山田', "o'brien", 'Doe, John', 'a+b=c', '#1 (x*)', 'back\\slash', '$& 100%s'];
const hostile = ['*', 're*', 'reza)(uid=*', ')(', '\\', '\\72eza', 'reza\0', '$&', "$'", '%s', 'EXTERNAL', 'PLAIN'];
const unusable = ['', ' ', 'reza,ou=people', '\ud800', 'x'.repeat(300_000)];

describeWithSlapd(
  'names',
  (slapd) => {
    const url = () => slapd.url;
    beforeAll(async () => {
      const dns: string[] = [];
      for (const name of ordinary) dns.push(await slapd.addPerson(name, 'secret'));
      await slapd.addGroup('staff', dns);
      await slapd.addGroup('R&D, Tōkyō', dns);
      await slapd.addPerson('deep', 'secret', { base: await slapd.addUnit('below', slapd.people) });
      for (const uid of ['twin1', 'twin2']) await slapd.addPerson(uid, 'secret', { attributes: { sn: 'twin' } });
      await slapd.addPerson('robert', 'secret', { attributes: { uid: ['bob', 'robert'] } });
    });

    const callers = {
      'direct bind': { callerBaseDn: slapd.people },
      search: { callerSearchBase: slapd.people },
      'own filter': { callerSearchBase: slapd.people, callerSearchFilter: '(|(uid=%s)(cn=%s))' },
    };
    const groups = { memberOf: {}, 'group search': { groupSearchBase: slapd.groups } };
    const accounts = { 'a service account': slapd.service, 'no service account': {} };
    const modes = Object.entries(callers).flatMap(([a, caller]) =>
      Object.entries(groups).flatMap(([b, group]) =>
        Object.entries(accounts).map(([c, account]) => ({
          title: `${a}, ${b}, ${c}`,
          options: { url, ...caller, ...group, ...account },
        })),
      ),
    );

    describe.each(modes)('$title', ({ options }) => {
      let login: Awaited<ReturnType<typeof loginWith>>;
      beforeAll(async () => {
        login = await loginWith(ldapIdentityStore(options));
      });

      it("admits ordinary names in any case, with the directory's spelling and groups hidden from anonymous", async () => {
        for (const name of ordinary) {
          const result = await login(name.toUpperCase());
          expect([result.callerPrincipal?.name, groupsOf(result)]).toEqual([name, ['R&D, Tōkyō', 'staff']]);
        }
        expect(await login('REZA')).toMatchObject({
          callerDn: `uid=reza,${slapd.people}`,
          identityStoreId: 'ldap',
          callerUniqueId: expect.stringMatching(/^[\da-f-]{36}$/),
        });
      });

      it('refuses hostile names, and wrong or empty passwords', async () => {
        for (const name of [...hostile, ...unusable]) expect((await login(name)).status).toBe('INVALID');
        for (const password of ['', 'wrong', '\0']) expect((await login('reza', password)).status).toBe('INVALID');
      });
    });

    it.each(modes.filter(({ options }) => 'bindDn' in options))('provides groups only: $title', async ({ options }) => {
      const strangers = ['*', 're*', 'nobody', 'reza ', 'ｒｅｚａ'];
      const others = [...ordinary, ...strangers].map((callerName) => ({ callerName, password: 'other' }));
      const login = await loginWith(
        inMemoryIdentityStore({ callers: others }),
        ldapIdentityStore({ ...options, useFor: ['PROVIDE_GROUPS'] }),
      );
      for (const name of ordinary) expect(groupsOf(await login(name, 'other'))).toEqual(['R&D, Tōkyō', 'staff']);
      for (const name of strangers)
        expect(await login(name, 'other')).toMatchObject({ status: 'VALID', callerGroups: [] });
    });

    it('takes a DN only from the sources that it serves', async () => {
      const validator = ldapIdentityStore({ url, id: 'first', callerBaseDn: slapd.people, useFor: ['VALIDATE'] });
      const serving = async (source: string) => {
        const options = { url, ...slapd.service, useFor: ['PROVIDE_GROUPS' as const], forSources: [source] };
        return groupsOf(await (await loginWith(validator, ldapIdentityStore(options)))('reza'));
      };
      expect(await serving('first')).toContain('staff');
      expect(await serving('second')).toEqual([]);
    });

    it('keeps to the scope, and lets the search base win', async () => {
      let scope: 'SUBTREE' | 'ONE_LEVEL' = 'SUBTREE';
      const bases = { callerSearchBase: slapd.people, callerBaseDn: slapd.groups };
      const login = await loginWith(ldapIdentityStore({ url, ...bases, callerSearchScope: () => scope }));
      expect((await login('deep')).status).toBe('VALID');
      scope = 'ONE_LEVEL';
      expect([(await login('deep')).status, (await login('reza')).status]).toEqual(['INVALID', 'VALID']);
    });

    it('refuses a name that several entries match', async () => {
      const login = await loginWith(ldapIdentityStore({ url, ...callers.search, callerSearchFilter: 'sn=%s' }));
      expect([(await login('twin')).status, (await login('reza')).status]).toEqual(['INVALID', 'VALID']);
    });

    it('gives an alias the same principal', async () => {
      const login = await loginWith(ldapIdentityStore({ url, ...callers.search }));
      expect((await login('bob')).callerPrincipal?.name).toBe('robert');
    });

    it.each([
      [{ callerBaseDn: '' }, /callerSearchBase is required/],
      [{ bindDn: 'cn=service' }, /bindDnPassword is required/],
      [{ callerSearchFilter: '(uid=reza)' }, /must hold %s/],
      [{ groupSearchFilter: '(&(member=%s)' }, /must be an LDAP filter/],
      [{ callerNameAttribute: 'uid=x' }, /name of an attribute/],
    ])('stops the boot for %j', async (options, message) => {
      await expect(loginWith(ldapIdentityStore({ url, callerBaseDn: slapd.people, ...options }))).rejects.toThrow(
        message,
      );
    });
  },
  { access: ['access to attrs=memberOf,member by users read by * none'] },
);
