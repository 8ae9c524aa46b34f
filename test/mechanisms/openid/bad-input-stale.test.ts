import { describe, expect, test } from '@jest/globals';
import { platforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { logIn } from '../../support/fake-provider.js';
import { startProvider, startRelyingParty } from './relying-party-site.js';

describe.each(platforms)('stale and unusual input on %s', (platform) => {
  test.each([
    ['UserInfo lists no groups any more', { userinfo: { groups: [] } }, []],
    ['UserInfo lists others', { userinfo: { groups: ['baz'] } }, ['baz']],
    ['nothing newer speaks of groups', { userinfo: { groups: undefined } }, ['bar', 'foo']],
  ])('a refresh without an ID token, when %s', async (_, script, groups) => {
    const provider = await startProvider();
    provider.lifetime = 600;
    const { admits, who } = await startRelyingParty(platform, provider, { tokenAutoRefresh: true });
    await admits();
    provider.script = { ...script, tokens: { id_token: undefined } };
    passTime(600_000);
    expect(await who()).toMatchObject({ name: 'reza', groups });
    expect(provider.issued).toHaveLength(2);
  });

  test.each(['client_secret_post', 'client_secret_basic'])(
    'a provider that repeats a %s request puts no secret in the log',
    async (tokenEndpointAuthMethod) => {
      const provider = await startProvider();
      provider.clientSecret = 'hush+hush/=~ secret';
      const { app, refuses } = await startRelyingParty(platform, provider, { tokenEndpointAuthMethod });
      let echoed: string[] = [];
      provider.script.before = {
        token({ params: { code_verifier, client_secret }, headers: { authorization } }) {
          echoed = [
            code_verifier,
            authorization?.slice(6) ?? new URLSearchParams({ client_secret }).toString().split('=')[1],
          ];
          return { status: 400, body: { error: 'invalid_request', error_description: echoed.join(' ') } };
        },
      };
      await refuses(/invalid_request/);
      for (const secret of echoed) expect(app.logs.join('\n')).not.toContain(secret);
    },
  );

  test('a key that is published for one tenant signs for no other', async () => {
    const provider = await startProvider({}, '/common/v2.0');
    const issuerOf = (tenant: string) => `${provider.url}/${tenant}/v2.0`;
    provider.user.tid = 'tenant-a';
    provider.script = {
      discovery: { issuer: issuerOf('{tenantid}') },
      jwks: ({ keys }) => ({ keys: [{ ...keys[0], issuer: issuerOf('tenant-a') }] }),
      idClaims: ({ tid }) => ({ iss: issuerOf(tid) }),
    };
    const { admits, refuses } = await startRelyingParty(platform, provider, { tenants: '*' });
    expect((await admits()).source).toBe(issuerOf('tenant-a'));
    provider.user.tid = 'tenant-b';
    await refuses(/key of another tenant/);
    provider.script.idHeader = { kid: undefined };
    await refuses(/key of another tenant/);
  });

  test("extraParameters may be the annotation's list of name=value, under the same rules", async () => {
    const provider = await startProvider();
    const { browser } = await startRelyingParty(platform, provider, { extraParameters: ['hd=example.com', 'a=b=c'] });
    await logIn(browser, '/Secured');
    expect(provider.received('authorize')[0].params).toMatchObject({ hd: 'example.com', a: 'b=c' });
    for (const extraParameters of [['state=fixed'], ['no value']])
      await expect(startRelyingParty(platform, provider, { extraParameters })).rejects.toThrow(/extraParameters/);
  });
});
