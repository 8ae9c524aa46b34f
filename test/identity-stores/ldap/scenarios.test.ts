import { beforeAll, describe, expect, it } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import {
  CredentialValidationResult,
  type IdentityStoreHandler,
  IdentityStores,
  type UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { ldapIdentityStore, LdapSearchScope } from 'nestjs-jakarta-security/ldap';
import { platforms, startApplication, type TestApplication } from '../../support/application.js';
import { QueryMechanism, ServletController } from '../../support/query-mechanism.js';
import { describeWithSlapd } from '../../support/slapd.js';
import { standardLogins } from '../../support/standard-logins.js';

@Injectable()
class VetoHandler implements IdentityStoreHandler {
  constructor(private readonly stores: IdentityStores) {}

  async validate(credential) {
    let valid: CredentialValidationResult | undefined;
    const groups: string[] = [];
    for (const store of [...this.stores].filter((one) => one.validationTypes().includes('VALIDATE'))) {
      const result = await store.validate(credential);
      if (result.status === 'INVALID') return result;
      if (result.status === 'VALID') valid = result;
    }
    if (!valid) return CredentialValidationResult.INVALID_RESULT;
    for (const store of this.stores) {
      if (store.validationTypes().includes('PROVIDE_GROUPS')) groups.push(...(await store.getCallerGroups(valid)));
    }
    return CredentialValidationResult.valid({ caller: valid.callerPrincipal!, groups });
  }
}

const blacklist = {
  priority: () => 1000,
  validationTypes: () => ['VALIDATE' as const],
  validate: ({ caller }: UsernamePasswordCredential) =>
    caller === 'rudy' ? CredentialValidationResult.INVALID_RESULT : CredentialValidationResult.NOT_VALIDATED_RESULT,
};
const bazForAll = { validationTypes: () => ['PROVIDE_GROUPS' as const], getCallerGroups: () => ['baz'] };

describeWithSlapd('the scenarios', (slapd) => {
  beforeAll(async () => {
    const seeAlso = ['foo', 'bar'].map((cn) => `cn=${cn},${slapd.groups}`);
    const reza = await slapd.addPerson('reza', 'secret1', { attributes: { seeAlso } });
    const rudy = await slapd.addPerson('rudy', 'pw');
    await slapd.addGroup('foo', [reza, rudy]);
    await slapd.addGroup('bar', [reza]);
    await slapd.addGroup('other', [rudy]);
  });

  const url = () => slapd.url;
  const searching = { url, ...slapd.service, callerSearchBase: slapd.people };
  const directBind = {
    url,
    callerBaseDn: () => slapd.people,
    groupSearchBase: slapd.groups,
    groupSearchFilter: '(&(member=%s)(objectClass=groupOfNames))',
    groupSearchScope: () => LdapSearchScope.ONE_LEVEL,
  };

  describe.each(platforms)('on %s', (platform) => {
    let app: TestApplication;
    const start = async (security) => {
      const setup = { security: { mechanisms: [QueryMechanism], ...security }, controllers: [ServletController] };
      app = await startApplication(platform, setup);
    };

    describe.each([
      ['app-ldap: direct bind', directBind],
      ['app-ldap2: a search for the caller and the groups', { ...searching, groupSearchBase: slapd.groups }],
      ['app-ldap3: groups from an attribute', { ...searching, groupMemberOfAttribute: 'seeAlso' }],
    ])('%s', (_name, options) => {
      beforeAll(() => start({ identityStores: [ldapIdentityStore(options)] }));
      standardLogins(() => app);
    });

    describe('app-custom-identity-store-handler', () => {
      const directory = ldapIdentityStore({ url, callerBaseDn: slapd.people, useFor: () => ['VALIDATE'] });
      beforeAll(() => start({ identityStores: [directory, blacklist, bazForAll], identityStoreHandler: VetoHandler }));
      standardLogins(() => app, ['baz']);

      it('refuses a blacklisted caller whom the directory accepts', async () => {
        expect((await app.request('/servlet?name=rudy&password=pw')).status).toBe(401);
        await start({ identityStores: [directory], identityStoreHandler: VetoHandler });
        expect((await app.request('/servlet?name=rudy&password=pw')).json.name).toBe('rudy');
      });
    });

    it.each([
      ['a refused service account', { bindDnPassword: 'wrong' }],
      ['a missing caller base', { callerSearchBase: `ou=nowhere,${slapd.suffix}` }],
      ['a missing group base', { groupSearchBase: `ou=nowhere,${slapd.suffix}` }],
      ['a bad scope', { callerSearchScope: () => 'DEEP' as LdapSearchScope }],
    ])('answers 503 for %s', async (_fault, options) => {
      await start({ identityStores: [ldapIdentityStore({ ...searching, ...options })] });
      expect((await app.request('/servlet?name=reza&password=secret1')).status).toBe(503);
    });
  });
});
