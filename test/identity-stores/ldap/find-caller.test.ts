import { beforeAll, describe, expect, it } from '@jest/globals';
import { ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { identityStoreContract } from 'nestjs-jakarta-security/testing';
import { type Finding, startFinding } from '../../support/found-callers.js';
import { describeWithSlapd } from '../../support/slapd.js';

const inHours = (hours: number) => new Date(Date.now() + hours * 3_600_000).toISOString().replace(/[-:T]|\.\d+/g, '');
/** Other servers' flags, which slapd only stores. */
const FOREIGN = ['nsAccountLock', 'accountUnlockTime', 'krbPrincipalExpiration', 'loginDisabled'];
const TIMED = 'cn=timed,dc=example,dc=test';

const STATES: [Record<string, string>, boolean][] = [
  [{ pwdAccountLockedTime: '000001010000Z', pwdPolicySubentry: TIMED }, false],
  [{ pwdAccountLockedTime: inHours(-1), pwdPolicySubentry: TIMED }, false],
  [{ pwdAccountLockedTime: inHours(-3), pwdPolicySubentry: TIMED }, true],
  [{ pwdAccountLockedTime: inHours(-3) }, false],
  [{ pwdEndTime: inHours(-1) }, false],
  [{ pwdStartTime: inHours(1) }, false],
  [{ pwdStartTime: inHours(-1), pwdEndTime: inHours(1) }, true],
  [{ shadowExpire: '1' }, false],
  [{ shadowExpire: '-1' }, true],
  [{ shadowExpire: '99999' }, true],
  [{ nsAccountLock: 'TRUE' }, false],
  [{ nsAccountLock: 'false' }, true],
  [{ loginDisabled: 'TRUE' }, false],
  [{ accountUnlockTime: '19700101000000Z' }, false],
  [{ accountUnlockTime: inHours(1) }, false],
  [{ accountUnlockTime: inHours(-1) }, true],
  [{ krbPrincipalExpiration: inHours(-1) }, false],
  [{ krbPrincipalExpiration: 'soon' }, false],
  [{ krbPrincipalExpiration: inHours(1) }, true],
];

describeWithSlapd(
  'finding a caller without a password',
  (slapd) => {
    const principal = { attributes: ['rfc822Mailbox', 'title'], toPrincipal: (entry) => ({ entry }) };
    const start = (options = {}) => startFinding([ldapIdentityStore({ url: slapd.url, ...slapd.service, ...options })]);
    const search = { callerSearchBase: slapd.people };
    const add = (name: string, attributes = {}) => slapd.addPerson(name, 'secret1', { attributes });
    let app: Finding;

    beforeAll(async () => {
      await slapd.addGroup('staff', [await add('ann', { mail: 'ann@example.test' })]);
      await slapd.add(TIMED, {
        objectClass: ['device', 'pwdPolicy'],
        pwdAttribute: 'userPassword',
        pwdLockoutDuration: '7200',
      });
      app = await start(search);
    });

    describe.each([
      ['a search', search],
      ['a direct bind', { callerBaseDn: slapd.people, groupSearchBase: slapd.groups }],
    ])('with %s', (_mode, options) => {
      let own: Finding;
      beforeAll(async () => void (own = await start({ ...options, ...principal })));

      it.each([...identityStoreContract])('$name', (check) =>
        check.run(own.store, { name: 'ann', password: 'secret1', groups: ['staff'] }),
      );

      it('gives the same principal as a login, and nothing to a lookalike', async () => {
        const ann = await own.login('ann');
        const attributes = { rfc822Mailbox: ['ann@example.test'], title: [] };
        expect(ann).toMatchObject({ name: 'ann', entry: { dn: `uid=ann,${slapd.people}`, attributes } });
        expect([await own.find('ANN'), await own.find('ann '), await own.find('ａnn')]).toEqual([ann, 'gone', 'gone']);
      });
    });

    it.each(STATES.map(([state, isFound], index) => ({ state, isFound, name: `user${index}` })))(
      'finds an entry with $state: $isFound',
      async ({ state, isFound, name }) => {
        const dn = await add(name, { objectClass: ['inetOrgPerson', 'extensibleObject'] });
        const before = await app.find(name);
        expect(before.name).toBe(name);
        for (const [type, value] of Object.entries(state)) await slapd.modify(dn, 'replace', type, [value]);
        const now = isFound ? before : 'gone';
        expect([await app.find(name), await app.find({ ...before, source: 'ldap' })]).toEqual([now, now]);
      },
    );

    it('follows a change of name, and gives a new owner of the name nothing', async () => {
      const dn = await add('maiden');
      const who = { ...(await app.find('maiden')), source: 'ldap' };
      await slapd.asAdmin((client) => client.modifyDN(dn, 'uid=married'));
      await add('maiden');
      expect(await app.find(who)).toMatchObject({ name: 'married', uniqueId: who.uniqueId });
      await slapd.remove(`uid=married,${slapd.people}`);
      expect(await app.find(who)).toBe('gone');
    });

    it('applies callerSearchFilter, also one that asks for another name', async () => {
      const dn = await add('bo', { mail: 'bo@example.test', title: 'active' });
      const { find, login } = await start({ ...search, callerSearchFilter: '(&(mail=%s)(title=active))' });
      const bo = await login('bo@example.test');
      const findAll = () => Promise.all(['bo@example.test', 'bo', { ...bo, source: 'ldap' }].map(find));
      expect([bo.name, await findAll()]).toEqual(['bo', [bo, bo, bo]]);
      await slapd.modify(dn, 'replace', 'title', ['left']);
      expect(await findAll()).toEqual(['gone', 'gone', 'gone']);
    });

    it('cannot be asked without a service account, and reads the attributes as the caller', async () => {
      const { find, login, logged } = await startFinding([
        ldapIdentityStore({ url: slapd.url, ...search, ...principal, useFor: ['VALIDATE'] }),
      ]);
      expect((await login('ann')).entry.attributes.rfc822Mailbox).toEqual(['ann@example.test']);
      expect([await find({ name: 'ann', source: 'ldap' }), logged('for a directory bindDn').length]).toEqual([
        'unknown',
        1,
      ]);
    });

    it.each([
      [{ attributes: ['mail'] }, 'attributes needs toPrincipal'],
      [{ ...principal, attributes: ['*'] }, 'attributes[0] must be the name of an attribute'],
    ])('stops the boot for %j', (options, message) =>
      expect(start({ ...search, ...options })).rejects.toThrow(message),
    );
  },
  {
    passwordPolicy: true,
    access: ['access to attrs=mail by users read by * none'],
    schema: FOREIGN.map((name, index) => `attributetype ( 1.1.2.1.${index + 1} NAME '${name}' SUP name )`),
  },
);
