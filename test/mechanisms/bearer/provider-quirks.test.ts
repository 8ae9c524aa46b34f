import { describe, expect, test } from '@jest/globals';
import { platforms } from '../../support/application.js';
import { FakeProvider } from '../../support/fake-provider.js';
import { accessToken, INVALID, OK, startApi } from './setup.js';

describe.each(platforms)("providers' access tokens on %s", (platform) => {
  test('Entra ID: v1 tokens from a v2 issuer, scp, roles, and groups left out', async () => {
    const provider = await FakeProvider.start({}, '/tenant-a/v2.0');
    const v1 = { iss: 'https://sts.windows.net/tenant-a/', scp: 'read write', roles: ['foo'], groups: undefined };
    const claimsDefinition = { callerGroupsClaim: 'roles' };
    const api = await startApi(platform, provider, { issuerAliases: [v1.iss], claimsDefinition });
    const caller = { source: provider.issuer, scopes: ['read', 'write'], groups: ['foo'] };
    expect((await api.call(accessToken(provider, v1))).json).toMatchObject(caller);

    const plain = await startApi(platform, provider);
    expect(await plain.ask(accessToken(provider, v1))).toEqual(INVALID);
    const overage = await accessToken(provider, { groups: undefined, _claim_names: { groups: 'src1' } });
    expect(await plain.ask(overage)).toEqual(INVALID);
    const looking = await startApi(platform, provider, { claimsDefinition: { groupsLookup: () => ['found'] } });
    expect((await looking.call(overage)).json.groups).toEqual(['found']);
  });

  test.each(['common', '{tenantid}'])('Entra ID: many tenants, with %s in the issuer', async (segment) => {
    const provider = await FakeProvider.start({}, '/{tenantid}/v2.0');
    const issuerOf = (tenant) => `${provider.url}/${tenant}/v2.0`;
    const api = await startApi(platform, provider, {
      issuer: issuerOf(segment),
      issuerAliases: ['https://sts.windows.net/{tenantid}/'],
      tenants: ['a', 'b'],
    });
    const from = (tid, iss = issuerOf(tid)) => accessToken(provider, { tid, iss });
    expect((await api.call(from('a'))).json.source).toBe(issuerOf('a'));
    expect((await api.call(from('b', 'https://sts.windows.net/b/'))).json.source).toBe(issuerOf('b'));
    expect(await api.ask(from('c'))).toEqual(INVALID);
    expect(await api.ask(from('a', issuerOf('b')))).toEqual(INVALID);
  });

  test('Keycloak: realm roles, the default audience and the typ claim', async () => {
    const provider = await FakeProvider.start({}, '/realms/shop');
    const api = await startApi(platform, provider, { claimsDefinition: { callerGroupsClaim: 'realm_access.roles' } });
    const claims = { typ: 'Bearer', aud: ['api', 'account'], realm_access: { roles: ['clerk'] } };
    expect((await api.call(accessToken(provider, claims))).json.groups).toEqual(['clerk']);
    for (const patch of [{ aud: 'account' }, { typ: 'ID' }, { typ: 'Refresh' }, { typ: 'Offline' }])
      expect(await api.ask(accessToken(provider, { ...claims, ...patch }))).toEqual(INVALID);
  });

  test("Okta: scp is a list, and the org server's unpublished keys call for introspection", async () => {
    const provider = await FakeProvider.start();
    const claims = provider.claims({ aud: 'api', scp: ['read'] });
    const custom = await startApi(platform, provider);
    expect(await custom.ask(provider.sign(claims), '/read')).toEqual(OK);
    const token = await provider.sign(claims, {
      header: { kid: 'unpublished', typ: 'application/okta-internal-at+jwt' },
    });
    provider.grants.access.set(token, { claims });
    expect(await custom.ask(token)).toEqual(INVALID);
    const { clientId, clientSecret } = provider;
    const org = await startApi(platform, provider, { introspection: { clientId, clientSecret, always: true } });
    expect(await org.ask(token, '/read')).toEqual(OK);
  });

  test('Auth0: a final slash, a claim with dots in its name, and an encrypted token', async () => {
    const provider = await FakeProvider.start({}, '/');
    const callerGroupsClaim = 'https://example.com/roles';
    const token = await accessToken(provider, { [callerGroupsClaim]: ['clerk'] });
    for (const issuer of [provider.issuer, provider.url]) {
      const api = await startApi(platform, provider, { issuer, claimsDefinition: { callerGroupsClaim } });
      expect((await api.call(token)).json).toMatchObject({ groups: ['clerk'], source: provider.issuer });
      expect(await api.ask('eyJhbGciOiJkaXIiLCJlbmMiOiJBMjU2R0NNIn0..aXY.dGV4dA.dGFn')).toEqual(INVALID);
    }
  });

  test('Cognito: client_id in place of aud, and token_use', async () => {
    const provider = await FakeProvider.start({}, '/pool');
    const claimsDefinition = { callerNameClaim: 'username', callerGroupsClaim: 'cognito:groups' };
    const api = await startApi(platform, provider, { audience: 'app', audienceClaim: 'client_id', claimsDefinition });
    const claims = { aud: undefined, client_id: 'app', token_use: 'access', username: 'kim', 'cognito:groups': ['a'] };
    expect((await api.call(accessToken(provider, claims))).json).toMatchObject({ name: 'kim', groups: ['a'] });
    for (const patch of [{ client_id: 'other', aud: 'app' }, { token_use: 'id' }])
      expect(await api.ask(accessToken(provider, { ...claims, ...patch }))).toEqual(INVALID);
  });

  test('ADFS: access_token_issuer, and upn with no sub', async () => {
    const iss = 'http://adfs.example/adfs/services/trust';
    const provider = await FakeProvider.start({ discovery: { access_token_issuer: iss } }, '/adfs');
    const api = await startApi(platform, provider, { claimsDefinition: { callerNameClaim: 'upn' } });
    const claims = { iss, sub: undefined, upn: 'kim@example.com' };
    expect((await api.call(accessToken(provider, claims))).json).toMatchObject({
      name: claims.upn,
      source: provider.issuer,
    });
    expect(await api.ask(accessToken(provider, { ...claims, iss: `${iss}/other` }))).toEqual(INVALID);
  });
});
