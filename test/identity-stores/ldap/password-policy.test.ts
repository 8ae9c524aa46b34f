import { beforeAll, describe, expect, it } from '@jest/globals';
import { ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { setTimeout as sleep } from 'node:timers/promises';
import { platforms } from '../../support/application.js';
import { describeWithSlapd } from '../../support/slapd.js';
import { startWith } from './directory-application.js';
import { scriptedDirectory } from './scripted-directory.js';

describeWithSlapd(
  'password policies',
  (slapd) => {
    const url = () => slapd.url;
    const direct = { url, callerBaseDn: slapd.people };

    beforeAll(async () => {
      const add = async (name: string, policy: Record<string, string>, state: Record<string, string> = {}) => {
        const rules = { objectClass: ['device', 'pwdPolicy'], pwdAttribute: 'userPassword', ...policy };
        const pwdPolicySubentry = await slapd.add(`cn=${name},${slapd.suffix}`, rules);
        const dn = await slapd.addPerson(name, 'secret', { attributes: { pwdPolicySubentry } });
        for (const [type, value] of Object.entries(state)) await slapd.modify(dn, 'replace', type, [value]);
      };
      await add('expired', { pwdMaxAge: '1' });
      await add('grace', { pwdMaxAge: '1', pwdGraceAuthNLimit: '1' });
      await add('both', { pwdMaxAge: '1', pwdGraceAuthNLimit: '9', pwdMustChange: 'TRUE' }, { pwdReset: 'TRUE' });
      await add('ann', { pwdMustChange: 'TRUE' }, { pwdReset: 'TRUE' });
      await add('bo', { pwdMustChange: 'TRUE', pwdMaxAge: '9000', pwdExpireWarning: '8999' });
      await add('locked', { pwdLockout: 'TRUE' }, { pwdAccountLockedTime: '000001010000Z' });
      // slapd counts a password's age in whole seconds.
      await sleep(2100);
    });

    describe.each(platforms)('on %s', (platform) => {
      it.each([
        ['a direct bind', direct],
        ['a direct bind and a service account', { ...direct, ...slapd.service }],
        ['a group search', { ...direct, groupSearchBase: slapd.groups }],
        ['no groups', { ...direct, groupMemberOfAttribute: '' }],
        ['a store that only validates', { ...direct, useFor: ['VALIDATE' as const] }],
        ['a search', { url, callerSearchBase: slapd.people }],
        ['a search and a service account', { url, callerSearchBase: slapd.people, ...slapd.service }],
      ])('refuses a reset password with %s, and admits the next user of the connection', async (_mode, options) => {
        const { login, logged } = await startWith([ldapIdentityStore({ ...options, poolSize: 1 })], platform);
        expect(await login('ann', 'wrong')).toBe(401);
        expect(logged('refused')).toEqual([]);
        expect([await login('ann'), await login('bo')]).toEqual([401, { name: 'bo', groups: [] }]);
        expect(logged('refused')).toEqual([expect.stringContaining('"ann": must change password')]);
        expect(logged('secret')).toEqual([]);
      });
    });

    it.each([
      ['expired', 'password expired'],
      ['locked', 'account locked'],
      ['both', 'must change password'],
    ])('refuses %s and logs "%s"', async (name, reason) => {
      const { login, logged } = await startWith([ldapIdentityStore(direct)]);
      expect(await login(name)).toBe(401);
      expect(logged(reason)).toHaveLength(1);
    });

    it('admits the grace logins that the policy allows, with a warning', async () => {
      const { login, logged } = await startWith([ldapIdentityStore(direct)]);
      expect(await login('grace')).toMatchObject({ name: 'grace' });
      expect(logged('Grace logins left: 0')).toHaveLength(1);
      expect(await login('GRACE')).toBe(401);
    });

    it("says that the service account's password must be changed", async () => {
      const service = { bindDn: `uid=ann,${slapd.people}`, bindDnPassword: 'secret' };
      const { login, logged } = await startWith([ldapIdentityStore({ ...direct, ...service })]);
      expect(await login('bo')).toBe(503);
      expect(logged('bindDn: must change password')).toHaveLength(1);
    });
  },
  { passwordPolicy: true },
);

describe('a successful bind with the controls of 389 Directory Server', () => {
  const expired = { '2.16.840.1.113730.3.4.4': '30' };
  const policy = (value: string) => ({ '1.3.6.1.4.1.42.2.27.8.5.1': value });
  const ann = { name: 'ann', groups: [] };

  it.each([
    ['expired', expired, 401],
    ['expired, and reset', { ...expired, ...policy('3003810102') }, 401],
    ['expired, and an empty policy', { ...expired, ...policy('3000') }, 401],
    ['expired, and two grace logins left', { ...expired, ...policy('3005a003810102') }, ann],
    ['expiring', { '2.16.840.1.113730.3.4.5': '3630', ...policy('3005a00380013c') }, ann],
    ['a policy without a value', policy(''), ann],
  ])('%s', async (_title, controls, outcome) => {
    const { url } = await scriptedDirectory(() => [{ dn: 'uid=ann,dc=test', attributes: { uid: ['ann'] } }], controls);
    const { login, logged } = await startWith([ldapIdentityStore({ url, callerBaseDn: 'dc=test' })]);
    expect(await login('ann')).toEqual(outcome);
    expect(logged('must change password')).toHaveLength(outcome === 401 ? 1 : 0);
  });
});
