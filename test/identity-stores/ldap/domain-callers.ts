import { beforeAll, describe, expect, it } from '@jest/globals';
import { activeDirectoryIdentityStore, ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { type Finding, startFinding } from '../../support/found-callers.js';

/** A part of the Active Directory suite, whose accounts it uses: a domain takes long to set up. */
export function describeFinding(samba, connection: () => { url: string }, password: string): void {
  const { domain, suffix } = samba;
  const principal = { attributes: ['userPrincipalName'], toPrincipal: ({ attributes }) => attributes };
  const generic = { callerSearchBase: suffix, callerNameAttribute: 'sAMAccountName' };

  describe.each([
    ['activeDirectoryIdentityStore', () => activeDirectoryIdentityStore({ ...connection(), ...principal, domain })],
    ['ldapIdentityStore', () => ldapIdentityStore({ ...connection(), ...principal, ...generic })],
  ])('finding a caller through %s', (_title, store) => {
    let app: Finding;
    const byId = (uniqueId: string) => app.find({ uniqueId, source: 'ldap' });
    beforeAll(async () => void (app = await startFinding([store()])));

    it('gives what a login gives, by name and by objectGUID', async () => {
      const alice = await app.login('alice', password);
      expect(alice).toMatchObject({
        userPrincipalName: [`alice@${domain}`],
        groups: expect.arrayContaining(['inner']),
      });
      expect([await app.find('ALICE'), await byId(alice.uniqueId)]).toEqual([alice, alice]);
    });

    it.each([
      ['disabled', 'user1', 'gone'],
      ['expired', 'user2', 'gone'],
      ['locked', 'user4', 'gone'],
      ['a computer', 'DC$', 'gone'],
      ['due to change its password', 'user3', { name: 'user3' }],
    ])('answers for an account that is %s', async (_state, name, outcome) => {
      const options = { filter: `(sAMAccountName=${name})`, explicitBufferAttributes: ['objectGUID'] };
      const { searchEntries } = await samba.asAdmin((client) => client.search(suffix, options));
      const bytes = [3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15].map((at) => searchEntries[0].objectGUID[at]);
      const guid = Buffer.from(bytes)
        .toString('hex')
        .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
      expect([await app.find(name), await byId(guid)]).toMatchObject([outcome, outcome]);
    });

    it('finds no stranger', async () => {
      expect([await app.find('*'), await app.find('alice '), await byId('*')]).toEqual(['gone', 'gone', 'gone']);
    });
  });
}
