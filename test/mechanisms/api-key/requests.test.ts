import { beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Inject, Post } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Validator } from '@seriousme/openapi-schema-validator';
import {
  accountIdentityStore,
  apiKeyAuthentication,
  ApiKeys,
  AutoApplySession,
  basicAuthentication,
  Callers,
  CurrentCaller,
  HttpAuthenticationMechanismWrapper,
  inMemoryIdentityStore,
  jsonAuthentication,
  Logins,
  RolesAllowed,
  tokenAuthentication,
  Tokens,
} from 'nestjs-jakarta-security';
import { bearerAuthentication } from 'nestjs-jakarta-security/openid';
import { describeSecurity } from 'nestjs-jakarta-security/swagger';
import { basic, platforms, startApplication } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { FakeProvider } from '../../support/fake-provider.js';
import { mechanismFor } from '../bearer/setup.js';
import { type Site, startSite, Users, watchedSessions } from './setup.js';

const INVALID = 'Bearer error="invalid_token"';
const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });

describe.each(platforms)('a request with an API key on %s', (platform) => {
  let site: Site;
  let foreignKey: string;
  beforeAll(async () => {
    const users = new Users();
    const staff = inMemoryIdentityStore({ id: 'staff', callers: [{ callerName: 'ada', password: 'right' }] });
    site = await startSite(platform, { identityStores: [accountIdentityStore({ accounts: users }), staff] }, users);
    foreignKey = (await (await startSite(platform)).enrol()).key;
  });

  it('has its owner as the caller, in either header, and gets no cookie', async () => {
    const { key, user } = await site.enrol({ uniqueId: 0, principal: { team: 'red' } }, { scopes: ['a', 'b', 'a'] });
    expect(key).toMatch(/^key_[\w-]{43}$/);
    for (const reply of [await site.use(key), await site.request('/me', bearer(key))]) {
      expect(reply.json).toMatchObject({ name: user.name, uniqueId: '0', source: 'accounts', mechanism: 'apiKey' });
      expect(reply.json).toMatchObject({ roles: ['staff'], scopes: ['a', 'b'], principal: { team: 'red' } });
      // Or an old session could make a key, and pass with it for a recent login.
      expect(reply.json.authenticatedAt).toBe(0);
      expect(reply.headers['set-cookie']).toBeUndefined();
    }
  });

  it.each([
    [['staff'], ['orders:write'], 201],
    [['staff'], ['orders:read'], 403],
    [['staff'], undefined, 403],
    [[], ['orders:write'], 403],
  ])('needs both the role and the scope: %j with %j is %d', async (groups, scopes, status) => {
    const reply = await site.use((await site.enrol({ groups }, { scopes })).key, '/orders', 'POST');
    expect(reply.status).toBe(status);
    expect(/insufficient_scope/.test(reply.headers['www-authenticate'] ?? '')).toBe(status === 403);
  });

  it.each<[string, (key: string, id: string) => string]>([
    ['cut', (key) => key.slice(0, -1)],
    ['longer', (key) => `${key}A`],
    ['changed', (key) => `${key.slice(0, 9)}${key[9] === 'A' ? 'B' : 'A'}${key.slice(10)}`],
    ['in another case', (key) => `key_${key.slice(4).toLowerCase()}`],
    ['without its prefix', (key) => key.slice(4)],
    ['sent twice', (key) => `${key}, ${key}`],
    ['only its id', (_, id) => `key_${id}`],
    ["another application's", () => foreignKey],
    ['huge', () => `key_${'a'.repeat(8000)}`],
    ['a query', () => "key_' OR 1=1 --é"],
  ])('is 401, on a public route too, if the key is %s', async (_, spoil) => {
    const { key, id } = await site.enrol();
    expect(await site.statusOf(key)).toBe(200);
    for (const target of ['/me', '/open']) {
      for (const reply of [
        await site.use(spoil(key, id), target),
        await site.request(target, bearer(spoil(key, id))),
      ]) {
        expect(reply.status).toBe(401);
        expect(reply.headers['www-authenticate']).toContain(INVALID);
      }
    }
  });

  it('is anonymous with no key, an empty one, or one in the query', async () => {
    const { key } = await site.enrol();
    expect((await site.use('', `/open?x-api-key=${key}&access_token=${key}`)).json).toEqual({});
    const reply = await site.request('/me');
    expect([reply.status, reply.headers['www-authenticate']]).toEqual([401, expect.stringMatching(/^Bearer, Basic/)]);
  });

  it('is refused from the moment the key expires', async () => {
    const { key, who } = await site.enrol({}, { expiresAt: new Date(Date.now() + 30_000) });
    expect(await site.statusOf(key)).toBe(200);
    passTime(30_000);
    expect(await site.statusOf(key)).toBe(401);
    expect(site.events.findLast(({ type }) => type === 'failure')).toMatchObject({ reason: 'the API key has expired' });
    expect(await site.keys.list(who)).toHaveLength(1);
  });

  it('cannot create or revoke keys, as its owner can', async () => {
    const { key, id } = (await site.request('/keys', { method: 'POST', headers: basic('ada', 'right') })).json;
    for (const reply of [await site.use(key, '/keys', 'POST'), await site.use(key, `/keys/${id}`, 'DELETE')])
      expect(reply.json).toMatchObject({ statusCode: 403, code: 'NOT_ALLOWED' });
    const caller = (await site.use(key)).json;
    await expect(site.keys.create(caller, { label: 'later' })).rejects.toMatchObject({ code: 'NOT_ALLOWED' });
    expect((await site.request(`/keys/${id}`, { method: 'DELETE', headers: basic('ada', 'right') })).text).toBe('true');
    expect(await site.statusOf(key)).toBe(401);
  });
});

describe('apiKeyAuthentication', () => {
  const secret = 'a secret of at least thirty-two bytes';

  it.each(['first', 'last'])('shares Authorization with a bearer mechanism when it is listed %s', async (place) => {
    const mechanisms = [apiKeyAuthentication(), bearerAuthentication({ key: secret })];
    const site = await startSite('express', { mechanisms: place === 'first' ? mechanisms : mechanisms.toReversed() });
    const token = new JwtService({ secret }).sign({ sub: 'ada' }, { expiresIn: 60 });
    const { key } = await site.enrol();
    const ask = async (text) => (await site.request('/me', bearer(text))).json.mechanism ?? 'refused';
    const sent = [key, token, key.slice(0, -1), token.slice(0, -2)];
    expect(await Promise.all(sent.map(ask))).toEqual(['apiKey', 'bearer', 'refused', 'refused']);
  });

  it.each<[string, (provider) => any[], number]>([
    ['is listed first', (provider) => [apiKeyAuthentication(), tokenAuthentication(), provider], 200],
    ['is listed last', (provider) => [provider, tokenAuthentication(), apiKeyAuthentication()], 200],
    [
      'is not asked',
      (provider) => [apiKeyAuthentication({ onlyWhereNamed: true }), tokenAuthentication(), provider],
      401,
    ],
  ])("lets no key or token reach a provider's introspection if it %s, in an outage either", async (_, list, status) => {
    const provider = await FakeProvider.start();
    const introspection = { clientId: provider.clientId, clientSecret: provider.clientSecret };
    provider.grants.access.set('opaque', { claims: provider.claims({ aud: 'api' }) });
    const store = watchedSessions();
    const site = await startSite('express', {
      mechanisms: list(mechanismFor(provider, { introspection })),
      session: { store },
    });
    const { key } = await site.enrol();
    const statusOf = async (token) => (await site.request('/me', bearer(token))).status;
    expect(await statusOf(key)).toBe(status);
    store.fails = ['get'];
    for (const token of [key, `at1_${'a'.repeat(65)}`, `rt1_${'a'.repeat(87)}`]) await statusOf(token);
    expect(provider.received('introspect')).toHaveLength(0);
    store.fails = [];
    expect([await statusOf('opaque'), provider.received('introspect').length]).toEqual([200, 1]);
  });

  describe.each(['first', 'last'])('listed %s beside a session and token pairs', (place) => {
    @Controller()
    @RolesAllowed('**')
    class Exchanges {
      constructor(
        @Inject(Logins) private readonly logins: Logins,
        @Inject(Tokens) private readonly tokens: Tokens,
        @Inject(Callers) private readonly callers: Callers,
      ) {}

      @Post('session') session(@CurrentCaller() caller) {
        return this.logins.start(caller);
      }
      @Post('session-by-name') byName(@CurrentCaller() { name }) {
        return this.logins.start({ name });
      }
      @Post('pair') pair(@CurrentCaller() caller) {
        return this.tokens.issue(caller);
      }
      @Post('session-by-id') byId(@CurrentCaller() { uniqueId, source }) {
        return this.logins.start({ uniqueId, source });
      }
      @Post('pair-by-id') async pairById(@CurrentCaller() { uniqueId, source }) {
        return this.tokens.issue((await this.callers.find({ uniqueId, source }))!);
      }
    }

    it('cannot be exchanged by its id just after the owner was renamed', async () => {
      const mechanisms = [apiKeyAuthentication(), tokenAuthentication(), jsonAuthentication()];
      const security = { mechanisms: place === 'first' ? mechanisms : mechanisms.toReversed() };
      const site = await startSite('express', security, undefined, { controllers: [Exchanges] });
      const { key, user } = await site.enrol();
      for (const target of ['/pair', '/session-by-id', '/pair-by-id']) {
        expect([target, (await site.use(key, target, 'POST')).json.code]).toEqual([target, 'NOT_ALLOWED']);
        user.name += '-new';
      }
    });

    it('cannot be exchanged for either, as a password can', async () => {
      const mechanisms = [apiKeyAuthentication(), tokenAuthentication(), jsonAuthentication(), basicAuthentication()];
      const identityStores = [inMemoryIdentityStore({ callers: [{ callerName: 'ada', password: 'right' }] })];
      const security = { identityStores, mechanisms: place === 'first' ? mechanisms : mechanisms.toReversed() };
      const site = await startSite('express', security, undefined, { controllers: [Exchanges] });
      const post = (target, options) => site.request(target, { method: 'POST', ...options });
      const { key } = await site.keys.create({ name: 'ada' }, { label: 'ci' });
      for (const target of ['/session', '/session-by-name', '/pair']) {
        const { json, headers } = await post(target, bearer(key));
        expect([target, json.code, headers['set-cookie']]).toEqual([target, 'NOT_ALLOWED', undefined]);
        expect((await post(target, { headers: basic('ada', 'right') })).status).toBe(201);
      }
    });
  });

  it('takes its header, prefix and name from the options, also for OpenAPI', async () => {
    const mechanisms = [apiKeyAuthentication({ header: 'X-Shop-Key', prefix: 'shop_live', name: 'shop' })];
    const site = await startSite('express', { mechanisms });
    const { key } = await site.enrol();
    expect(key).toMatch(/^shop_live_/);
    expect((await site.request('/me', { headers: { 'x-shop-key': key } })).json.mechanism).toBe('shop');
    expect(await site.statusOf(key)).toBe(401);
    const document = describeSecurity(
      site.nest,
      SwaggerModule.createDocument(site.nest, new DocumentBuilder().build()),
    );
    expect(document.components?.securitySchemes).toMatchObject({
      shop: { type: 'apiKey', in: 'header', name: 'x-shop-key' },
    });
    expect(document.paths['/orders'].post?.security).toEqual([{ shop: [] }]);
    expect(await new Validator().validate(JSON.parse(JSON.stringify(document)))).toEqual({ valid: true });
  });

  it('lets no wrapper make a session of a key', async () => {
    @AutoApplySession()
    class Kept extends HttpAuthenticationMechanismWrapper {}
    const site = await startSite('express', { mechanisms: [new Kept(apiKeyAuthentication())] });
    const reply = await site.use((await site.enrol()).key);
    expect([reply.status, reply.headers['set-cookie']]).toEqual([500, undefined]);
    expect(site.logs.join()).toContain('would make a session or a remember-me token of an API key');
  });

  const accounts = () => accountIdentityStore({ accounts: new Users() });
  it.each([
    [{ credentialStore: undefined }, 'credentialStore is required, since apiKey'],
    [
      { credentialStore: undefined, mechanisms: [], features: [{ name: 'badges', needsCredentialStore: true }] },
      'credentialStore is required, since badges',
    ],
    [{ credentialStore: { get() {} } }, 'credentialStore must have a create() method'],
    [{ identityStores: [accounts(), accounts()] }, 'Give each store an `id` of its own'],
    [{ mechanisms: [apiKeyAuthentication(), apiKeyAuthentication({ name: 'b' })] }, 'mechanisms[1] is a second'],
    [{ mechanisms: [apiKeyAuthentication({ header: 'Authorization' })] }, 'header must be a header of its own'],
    [{ mechanisms: [apiKeyAuthentication({ header: 'x key' })] }, "header must be a header's name"],
    [{ mechanisms: [apiKeyAuthentication({ prefix: '' })] }, 'prefix must have 1 to 32'],
  ])('stops the boot with a wrong set-up: %#', async (security, message) => {
    await expect(startSite('express', security as never)).rejects.toThrow(message);
  });

  it('is named by ApiKeys if it is not installed', async () => {
    const app = await startApplication('express', { security: { mechanisms: [basicAuthentication()] } });
    await expect(app.nest.get(ApiKeys).list({ name: 'ada' })).rejects.toThrow('needs apiKeyAuthentication()');
  });
});
