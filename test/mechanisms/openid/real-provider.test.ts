import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Inject } from '@nestjs/common';
import { formAuthentication, inMemoryIdentityStore, OpenIdContext } from 'nestjs-jakarta-security';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { platforms, startApplication } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { Visitor } from '../../support/oidc-provider-visitor.js';
import { startOidcProvider } from '../../support/oidc-provider.js';
import { newKeyPair } from '../../support/key-pair.js';
import { PagesController } from './real-application.js';

@Controller()
class CallbackController {
  constructor(@Inject(OpenIdContext) private readonly openId: OpenIdContext) {}

  @Get('Callback')
  callback() {
    return { callbackFor: this.openId.getSubject() };
  }
}

const groupsOnlyStore = {
  forSources: '*',
  validationTypes: () => ['PROVIDE_GROUPS'],
  getCallerGroups: (result) => (result.callerPrincipal.name === 'user' ? ['foo', 'bar'] : []),
};

describe.each(platforms)('oidc-provider, from %s', (platform) => {
  async function start(options = {}, { client = {}, before = [], identityStores = [], controllers = [] }: any = {}) {
    const provider = await startOidcProvider();
    const mechanism = openIdAuthentication({ ...provider.options, ...options });
    const app = await startApplication(platform, {
      security: { mechanisms: [...before, mechanism], identityStores },
      controllers: [PagesController, ...controllers],
    });
    provider.register(app.url, typeof client === 'function' ? client(app.url) : client);
    const visitor = new Visitor();
    const open = (path: string, request?) => visitor.go(app.url + path, request);
    const logIn = (name: string, path = '/me') => visitor.logIn(app.url + path, name);
    return { provider, app, visitor, open, logIn };
  }

  it('logs in with three options, and gives the name, the groups and the UserInfo claims', async () => {
    const { provider, open, logIn } = await start();
    provider.groups.ada = ['staff'];
    expect((await logIn('ada')).status).toBe(200);
    expect((await open('/me')).json).toEqual({ name: 'ada', groups: ['staff'], source: provider.issuer, sessions: 1 });
    expect((await open('/claims')).json).toMatchObject({ sub: 'ada', email: 'ada@example.test' });
    expect(provider.tokenRequests).toEqual([
      expect.objectContaining({ granted: true, code_verifier: expect.any(String) }),
    ]);
  });

  it('admits nobody when the provider refuses the client secret', async () => {
    const { provider, open, logIn } = await start({ clientSecret: 'wrong' });
    expect((await logIn('ada')).status).toBeGreaterThanOrEqual(401);
    expect(provider.tokenRequests).toEqual([expect.objectContaining({ granted: false })]);
    expect((await open('/public')).json.name).toBeNull();
  });

  it('app-openid2: shows the callback page, and takes groups from a groups-only store', async () => {
    const { open, logIn } = await start({}, { identityStores: [groupsOnlyStore], controllers: [CallbackController] });
    expect((await open('/public')).json).toEqual({ name: null, roles: [] });
    expect((await logIn('user', '/protected')).json).toEqual({ callbackFor: 'user' });
    for (const path of ['/protected', '/public']) {
      expect((await open(path)).json).toEqual({ name: 'user', roles: ['foo', 'bar'] });
    }
  });

  it('app-openid3: returns to the protected page, with no callback handler', async () => {
    const { app, open, logIn } = await start(
      { redirectToOriginalResource: true },
      { identityStores: [groupsOnlyStore] },
    );
    const user = { name: 'user', roles: ['foo', 'bar'] };
    expect(await logIn('user', '/protected?tab=2')).toMatchObject({ url: `${app.url}/protected?tab=2`, json: user });
    expect((await open('/public')).json).toEqual(user);
  });

  it('refreshes with each new refresh token, and reads the groups again', async () => {
    const { provider, open, logIn } = await start({ tokenAutoRefresh: true });
    await logIn('ada');
    expect((await open('/me')).json.groups).toEqual([]);
    expect(provider.refreshes()).toEqual([]);

    for (const group of ['first', 'second', 'third']) {
      provider.groups.ada = [group];
      passTime(601_000);
      expect((await open('/me')).json?.groups).toEqual([group]);
    }
    expect(provider.refreshes().map(({ granted }) => granted)).toEqual([true, true, true]);
    expect(new Set(provider.refreshes().map((request) => request.refresh_token)).size).toBe(3);
  });

  it('logs out when the provider refuses the refresh', async () => {
    const { provider, app, visitor, open, logIn } = await start({ tokenAutoRefresh: true });
    await logIn('ada');
    await visitor.confirmLogout(await visitor.go(`${provider.issuer}/session/end`));
    expect((await open('/public')).json.name).toBe('ada');
    passTime(601_000);
    expect((await visitor.at(app.url).send('/me')).status).not.toBe(200);
    expect(provider.refreshes().map(({ granted }) => granted)).toEqual([false]);
    expect((await open('/public')).json.name).toBeNull();
  });

  it.each([true, false])('ends the provider’s session only with notifyProvider (%s)', async (notifyProvider) => {
    const { app, visitor, open, logIn } = await start({ logout: { notifyProvider, redirectURI: '${baseURL}/public' } });
    await logIn('ada');
    const page = await open('/logout', { form: {} });
    const last = notifyProvider ? await visitor.confirmLogout(page) : page;
    expect(last).toMatchObject({ url: `${app.url}/public`, json: { name: null } });
    expect((await open('/me')).url.includes('/interaction/')).toBe(notifyProvider);
  });

  it('ends by the back channel the session that logged out at the provider, and no other', async () => {
    const client = (url) => ({
      backchannel_logout_uri: `${url}/back-channel`,
      backchannel_logout_session_required: true,
    });
    const { provider, app, visitor, open, logIn } = await start(
      { logout: { backChannelPath: '/back-channel' } },
      { client },
    );
    const elsewhere = new Visitor();
    await logIn('ada');
    await elsewhere.logIn(`${app.url}/me`, 'ada');
    expect((await open('/public')).json.name).toBe('ada');

    await visitor.confirmLogout(await visitor.go(`${provider.issuer}/session/end`));
    expect(provider.backChannelStatuses).toEqual([200]);
    expect((await open('/public')).json.name).toBeNull();
    expect((await elsewhere.go(`${app.url}/public`)).json.name).toBe('ada');
  });

  it('logs in and refreshes with private_key_jwt', async () => {
    const { privateKey, publicKey } = newKeyPair();
    const { provider, open, logIn } = await start(
      { clientSecret: undefined, tokenAutoRefresh: true, privateKey },
      {
        client: {
          token_endpoint_auth_method: 'private_key_jwt',
          jwks: { keys: [{ ...publicKey.export({ format: 'jwk' }) }] },
        },
      },
    );
    await logIn('ada');
    passTime(601_000);
    expect((await open('/public')).json.name).toBe('ada');
    const signed = expect.objectContaining({ granted: true, client_assertion: expect.any(String) });
    expect(provider.tokenRequests).toEqual([signed, signed]);
  });

  it('gives an SSO user named admin neither the groups nor the sessions of a store’s admin', async () => {
    const { app, open, logIn } = await start(
      {},
      {
        before: [formAuthentication({ loginToContinue: { loginPage: '/public' } })],
        identityStores: [
          inMemoryIdentityStore({ callers: [{ callerName: 'admin', password: 'secret', groups: ['foo'] }] }),
        ],
      },
    );
    const local = new Visitor().at(app.url);
    await local.send('/j_security_check', { form: { j_username: 'admin', j_password: 'secret' } });
    await logIn('admin', '/sso');
    expect((await open('/me')).json).toMatchObject({ name: 'admin', groups: [], sessions: 1 });
    expect((await open('/protected')).status).toBe(403);

    await open('/revoke-all', { form: {} });
    expect((await open('/public')).json.name).toBeNull();
    expect((await local.get('/me')).json).toMatchObject({ name: 'admin', groups: ['foo'], sessions: 1 });
  });
});
