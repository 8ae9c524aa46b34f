// Each fake has the quirks that its provider documents. The options are those of docs/openid-providers.md.
import { describe, expect, test } from '@jest/globals';
import { bearerAuthentication } from 'nestjs-jakarta-security/openid';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { passTime } from '../../support/clock.js';
import { type FakeProvider, type Json, logIn, newKey } from '../../support/fake-provider.js';
import { type RelyingParty, startProvider, startRelyingParty, startSite } from './relying-party-site.js';

const unpublished = newKey();
const REDIRECT = { notifyProvider: true, redirectURI: '${baseURL}/goodbye' };
const lastTokens = (provider: FakeProvider) => provider.issued.at(-1)!;

async function logoutRequest({ browser }: RelyingParty) {
  const url = new URL((await browser.send('/logout', { method: 'POST' })).headers.location!, browser.app.url);
  return { endpoint: url.origin + url.pathname, params: Object.fromEntries(url.searchParams) };
}

describe.each(platforms)('providers on %s', (platform) => {
  /** Gives, for a token, the caller that a protected route sees, or the status of the refusal. */
  async function startApi(options) {
    const app = await startSite(platform, { security: { mechanisms: [bearerAuthentication(options)] } });
    return async (token: string) => {
      const { status, json } = await app.request('/Secured', { headers: { authorization: `Bearer ${token}` } });
      return status === 200 ? json : status;
    };
  }

  describe('Entra ID', () => {
    async function startEntra() {
      const provider = await startProvider({}, '/organizations/v2.0');
      const issuerOf = (tenant: string) => `${provider.url}/${tenant}/v2.0`;
      provider.user = { ...provider.user, tid: 'tenant-a', oid: 'object-1' };
      provider.script = {
        discovery: { issuer: issuerOf('{tenantid}') },
        idClaims: ({ tid }) => ({ iss: issuerOf(tid), at_hash: undefined }),
        userinfo: { groups: undefined, preferred_username: undefined },
        // Graph's tokens name a published key, and fail the signature check.
        accessToken: (claims) =>
          provider.sign(
            { ...claims, iss: issuerOf(claims.tid), preferred_username: 'admin', groups: ['admin'] },
            { key: unpublished, header: { kid: provider.keys[0].kid, nonce: 'graph' } },
          ),
      };
      return { provider, issuerOf };
    }

    test('admits the listed tenants alone, and does not read a Graph token', async () => {
      const { provider, issuerOf } = await startEntra();
      const { admits, refuses } = await startRelyingParty(platform, provider, { tenants: ['tenant-a'] });
      expect(await admits()).toEqual({ name: 'reza', groups: ['bar', 'foo'], source: issuerOf('tenant-a') });
      provider.user.tid = 'tenant-b';
      await refuses(/tenant-b.*tenants/);
      provider.script.idClaims = { tid: 'tenant-a', iss: issuerOf('tenant-b') };
      await refuses(/"iss"/);
    });

    test("needs a tenant policy, and under '*' keeps tenants apart", async () => {
      const { provider, issuerOf } = await startEntra();
      const { app, browser } = await startRelyingParty(platform, provider);
      expect((await browser.send('/Secured')).status).toBeGreaterThanOrEqual(500);
      expect(app.logs.join('\n')).toMatch(/tenants is required/);
      provider.user.tid = 'tenant-b';
      const { admits } = await startRelyingParty(platform, provider, { tenants: '*' });
      expect((await admits()).source).toBe(issuerOf('tenant-b'));
    });

    test('refuses a caller with too many groups, or looks them up', async () => {
      const { provider } = await startEntra();
      provider.user = {
        ...provider.user,
        groups: undefined,
        _claim_names: { groups: 'src1' },
        _claim_sources: { src1: { endpoint: `${provider.url}/graph` } },
      };
      await (await startRelyingParty(platform, provider, { tenants: '*' })).refuses(/groupsLookup/);
      const groupsLookup = ({ oid }: Json, token: string) =>
        token === lastTokens(provider).access_token ? ['foo', oid] : [];
      const { admits } = await startRelyingParty(platform, provider, {
        tenants: '*',
        claimsDefinition: { groupsLookup },
      });
      expect((await admits()).groups).toEqual(['foo', 'object-1']);
    });

    test('takes v1 and v2 access tokens for an API', async () => {
      const { provider, issuerOf } = await startEntra();
      const call = await startApi({
        issuer: provider.issuer,
        audience: ['api-id', 'api://api-id'],
        tenants: ['tenant-a'],
        issuerAliases: ['https://sts.windows.net/{tenantid}/'],
        claimsDefinition: { callerNameClaim: 'oid', callerGroupsClaim: 'roles' },
      });
      const token = (claims: Json) =>
        provider.sign(provider.claims({ aud: 'api-id', roles: ['foo'], scp: 'read', ...claims }));
      const caller = { name: 'object-1', groups: ['foo'], source: issuerOf('tenant-a') };
      expect(await call(await token({ iss: issuerOf('tenant-a') }))).toEqual(caller);
      expect(await call(await token({ iss: 'https://sts.windows.net/tenant-a/', aud: 'api://api-id' }))).toEqual(
        caller,
      );
      expect(await call(await token({ iss: issuerOf('tenant-b'), tid: 'tenant-b' }))).toBe(401);
    });
  });

  test('Keycloak: roles in the access token alone, and an internal token endpoint', async () => {
    const provider = await startProvider({}, '/realms/main');
    provider.user = { sub: 'subject-1', preferred_username: 'reza' };
    provider.script = {
      discovery: { token_endpoint: `${provider.url}/unreachable` },
      idClaims: { typ: 'ID' },
      accessToken: (claims) =>
        provider.sign({
          ...claims,
          typ: 'Bearer',
          aud: 'account',
          azp: provider.clientId,
          realm_access: { roles: ['foo'] },
        }),
    };
    const claimsDefinition = { callerGroupsClaim: 'realm_access.roles' };
    const providerMetadata = { tokenEndpoint: `${provider.url}/internal/token` };
    const party = await startRelyingParty(platform, provider, { claimsDefinition, providerMetadata, logout: REDIRECT });
    const caller = { name: 'reza', groups: ['foo'], source: provider.issuer };
    expect(await party.admits()).toEqual(caller);
    const { access_token, id_token } = lastTokens(provider);
    expect((await logoutRequest(party)).params).toMatchObject({
      id_token_hint: id_token,
      client_id: provider.clientId,
    });

    const call = await startApi({ issuer: provider.issuer, audience: 'orders', claimsDefinition });
    expect(await call(access_token)).toBe(401);
    const mapped = provider.claims({ typ: 'Bearer', aud: ['orders', 'account'], realm_access: { roles: ['foo'] } });
    expect(await call(await provider.sign(mapped))).toEqual(caller);
  });

  test('Okta: a thin ID token, and access tokens signed with an unpublished key', async () => {
    const provider = await startProvider();
    provider.script = {
      idClaims: { groups: undefined },
      accessToken: (claims) => provider.sign({ ...claims, groups: ['admin'] }, { key: unpublished }),
      introspect: { aud: provider.issuer, username: 'reza', preferred_username: undefined, token_type: 'Bearer' },
    };
    const party = await startRelyingParty(platform, provider, {
      scope: ['openid', 'profile', 'email', 'groups'],
      logout: REDIRECT,
    });
    expect(await party.admits()).toMatchObject({ name: 'reza', groups: ['bar', 'foo'] });
    expect(provider.received('authorize')[0].params.scope).toContain('groups');
    const { access_token, id_token } = lastTokens(provider);
    expect((await logoutRequest(party)).params.id_token_hint).toBe(id_token);

    const api = {
      issuer: provider.issuer,
      audience: provider.issuer,
      claimsDefinition: { callerNameClaim: 'username', requiredClaims: { client_id: provider.clientId } },
    };
    expect(await (await startApi(api))(access_token)).toBe(401);
    const introspection = { clientId: provider.clientId, clientSecret: provider.clientSecret, always: true };
    expect(await (await startApi({ ...api, introspection }))(access_token)).toMatchObject({
      name: 'reza',
      groups: ['bar', 'foo'],
    });
  });

  test('Auth0: a slash after the issuer, a URL as claim name, an encrypted access token and /v2/logout', async () => {
    const provider = await startProvider(
      { discovery: { end_session_endpoint: undefined }, accessToken: () => 'eyJhbGciOiJkaXIifQ..aXY.Y2lwaGVy.dGFn' },
      '/',
    );
    provider.user = { sub: 'auth0|1', nickname: 'reza', 'https://example.com/roles': ['foo'] };
    const claimsDefinition = { callerGroupsClaim: 'https://example.com/roles' };
    const party = await startRelyingParty(platform, provider, {
      claimsDefinition,
      providerMetadata: { endSessionEndpoint: `${provider.url}/v2/logout` },
      logout: { ...REDIRECT, redirectParameter: 'returnTo' },
    });
    const caller = { name: 'auth0|1', groups: ['foo'], source: `${provider.url}/` };
    expect(await party.admits()).toEqual(caller);
    expect(await logoutRequest(party)).toMatchObject({
      endpoint: `${provider.url}/v2/logout`,
      params: { client_id: provider.clientId, returnTo: `${party.app.url}/goodbye` },
    });

    const call = await startApi({ issuer: provider.issuer, audience: 'https://api.example.com', claimsDefinition });
    expect(await call(lastTokens(provider).access_token)).toBe(401);
    const aud = ['https://api.example.com', `${provider.url}/userinfo`];
    expect(await call(await provider.sign(provider.claims({ aud, azp: provider.clientId })))).toEqual(caller);
  });

  test('Google: an issuer without a scheme, hd, offline access and no logout endpoint', async () => {
    const provider = await startProvider();
    const bare = new URL(provider.url).host;
    provider.user = { sub: '1001', email: 'reza@example.com', email_verified: true, hd: 'example.com' };
    const isOffline = () => provider.received('authorize').at(-1)!.params.access_type === 'offline';
    provider.script = {
      discovery: { end_session_endpoint: undefined },
      idClaims: { iss: bare, azp: provider.clientId },
      tokens: () => (isOffline() && provider.issued.length === 0 ? {} : { refresh_token: undefined }),
    };
    provider.lifetime = 600;
    const options = {
      issuerAliases: [bare],
      extraParameters: { access_type: 'offline', hd: 'example.com' },
      prompt: ['consent'],
      tokenAutoRefresh: true,
      claimsDefinition: { callerNameClaim: 'email', requiredClaims: { hd: 'example.com', email_verified: true } },
      logout: REDIRECT,
    };
    const identityStores = [{ validationTypes: () => ['PROVIDE_GROUPS'], getCallerGroups: () => ['foo'] }];
    const party = await startRelyingParty(platform, provider, options, { identityStores });
    const caller = { name: 'reza@example.com', groups: ['foo'], source: provider.issuer };
    expect(await party.admits()).toEqual(caller);
    for (const answers of [2, 3]) {
      passTime(600_000);
      expect(await party.who()).toEqual(caller);
      expect(provider.issued).toHaveLength(answers);
    }
    expect((await logoutRequest(party)).endpoint).toBe(`${party.app.url}/goodbye`);
    for (const hd of ['other.example', undefined]) {
      provider.user.hd = hd;
      await party.refuses(/"hd"/);
    }
  });

  test('Cognito: cognito: claims, logout_uri, and access tokens without an audience', async () => {
    const provider = await startProvider({}, '/eu-west-1_pool');
    provider.user = { sub: 'subject-1', 'cognito:groups': ['foo'] };
    provider.script = {
      idClaims: { token_use: 'id', 'cognito:username': 'reza' },
      userinfo: { email_verified: 'true', username: 'reza', 'cognito:groups': undefined },
      accessToken: (claims) => provider.sign({ ...claims, aud: undefined, token_use: 'access', username: 'reza' }),
    };
    const party = await startRelyingParty(platform, provider, {
      claimsDefinition: { callerNameClaim: 'cognito:username', callerGroupsClaim: 'cognito:groups' },
      logout: { ...REDIRECT, redirectParameter: 'logout_uri' },
    });
    const caller = { name: 'reza', groups: ['foo'], source: provider.issuer };
    expect(await party.admits()).toEqual(caller);
    expect((await logoutRequest(party)).params).toMatchObject({
      client_id: provider.clientId,
      logout_uri: `${party.app.url}/goodbye`,
    });

    const call = await startApi({
      issuer: provider.issuer,
      audience: provider.clientId,
      audienceClaim: 'client_id',
      claimsDefinition: {
        callerNameClaim: 'username',
        callerGroupsClaim: 'cognito:groups',
        requiredClaims: { token_use: 'access' },
      },
    });
    expect(await call(lastTokens(provider).access_token)).toEqual(caller);
    expect(await call(lastTokens(provider).id_token)).toBe(401);
    expect(
      await call(await provider.sign(provider.claims({ aud: undefined, token_use: 'access', client_id: 'another' }))),
    ).toBe(401);
  });

  test('ADFS: a resource, a second issuer, UserInfo that answers 401, and a secret that needs encoding', async () => {
    const provider = await startProvider({}, '/adfs');
    const iss = 'http://adfs.example.com/adfs/services/trust';
    provider.clientSecret = 'a+secret/with:odd%characters= and a space';
    provider.user = { sub: 'subject-1', upn: 'reza@example.com' };
    let role: string | undefined = 'foo';
    provider.script = {
      discovery: { access_token_issuer: iss },
      accessToken: (claims) =>
        provider.sign({ ...claims, iss, role, sub: undefined, aud: provider.received('authorize')[0].params.resource }),
      before: {
        userinfo: () => ({
          status: 401,
          headers: { 'www-authenticate': 'Bearer error="invalid_token", error_description="MSIS9921"' },
        }),
      },
    };
    const claimsDefinition = { callerNameClaim: 'upn', callerGroupsClaim: 'role' };
    const party = await startRelyingParty(platform, provider, {
      extraParameters: { resource: 'urn:orders' },
      useUserInfo: false,
      tokenEndpointAuthMethod: 'client_secret_basic',
      claimsDefinition,
    });
    const caller = { name: 'reza@example.com', groups: ['foo'], source: provider.issuer };
    expect(await party.admits()).toEqual(caller);
    const call = await startApi({ issuer: provider.issuer, audience: 'urn:orders', claimsDefinition });
    expect(await call(lastTokens(provider).access_token)).toEqual(caller);

    role = undefined;
    const withoutRole = new Browser(party.app);
    await logIn(withoutRole, '/Secured');
    expect(await party.who(withoutRole)).toEqual({ ...caller, groups: [] });
    expect(provider.received('userinfo')).toEqual([]);
  });
});
