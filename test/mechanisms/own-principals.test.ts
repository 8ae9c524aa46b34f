import { beforeAll, describe, expect, it } from '@jest/globals';
import { CredentialValidationResult as Result } from 'nestjs-jakarta-security';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { FakeProvider } from '../support/fake-provider.js';
import { logIn } from '../support/provider-login.js';
import { accessToken, mechanismFor, startApi, startWith } from './bearer/setup.js';
import { startSite } from './openid/site.js';

describe('claimsDefinition.toPrincipal', () => {
  let provider: FakeProvider;
  beforeAll(async () => void (provider = await FakeProvider.start()));
  const claimsDefinition = { toPrincipal: async (claims) => claims.own };

  it("gives a token's caller a principal under their own name, also from the cache", async () => {
    const api = await startApi('express', provider, { claimsDefinition });
    const token = await accessToken(provider, { own: { name: 'admin', plan: 'pro' } });
    for (const reply of [await api.call(token), await api.call(token)])
      expect(reply.json).toMatchObject({ name: 'reza', principal: { name: 'reza', plan: 'pro' } });
    expect((await api.call(accessToken(provider, { own: 'admin' }))).status).toBe(500);
    expect(api.logs.join('\n')).toContain('claimsDefinition.toPrincipal must give an object');
  });

  it('gives way to a handler that names someone else', async () => {
    const identityStoreHandler = { validate: () => Result.valid({ caller: 'local' }) };
    const mechanisms = [mechanismFor(provider, { claimsDefinition })];
    const api = await startWith('express', { mechanisms, identityStoreHandler });
    expect((await api.call(accessToken(provider, { own: { plan: 'pro' } }))).json.principal).toEqual({ name: 'local' });
  });

  it('sees the ID token before UserInfo, and the session keeps what it gives', async () => {
    const before = { userinfo: () => ({ body: { sub: 'subject-1', email: 'reza@example.test', plan: 'free' } }) };
    const toPrincipal = ({ email, plan }) => ({ email, plan });
    const script = { before, idClaims: { plan: 'pro' } };
    const { browser } = await startSite('express', { claimsDefinition: { toPrincipal } }, { script });
    await logIn(browser, '/secured');
    expect((await browser.get('/secured')).json.principal).toEqual({
      name: 'reza',
      email: 'reza@example.test',
      plan: 'pro',
    });
  });
});

describe("Passport's toCaller", () => {
  let app: Awaited<ReturnType<typeof startWith>>;
  let given: object;
  let seen: unknown[];
  const ask = (caller: object) => {
    [given, seen] = [{ name: 'ann', ...caller }, []];
    return app.request('/me');
  };
  beforeAll(async () => {
    const strategy = {
      authenticate(this: any) {
        this.success({});
      },
    };
    const step = (name: string) => ({
      name,
      loginStep({ caller, email, emailVerified }) {
        seen.push([email, emailVerified]);
        return { action: 'proceed', ...(caller.name === 'outsider' && { caller: { principal: 'local' } }) };
      },
    });
    const mechanisms = [passportAuthentication({ strategy, toCaller: () => given as never })];
    app = await startWith('express', { mechanisms, features: [step('first'), step('second')] });
  });

  it.each([
    [0, '0'],
    [{ toHexString: () => '65f0' }, '65f0'],
  ])('gives a principal and the id %j', async (uniqueId, text) => {
    const { json } = await ask({ uniqueId, principal: { plan: 'pro' } });
    expect(json).toMatchObject({ uniqueId: text, principal: { name: 'ann', plan: 'pro' } });
  });

  it.each([
    [{ email: 'a@b', emailVerified: true }, ['a@b', true]],
    [{ email: 'a@b', emailVerified: 'false' }, ['a@b', false]],
    [{ emailVerified: true }, [undefined, undefined]],
  ])('shows login steps %j as %j', async (caller, address) => {
    await ask(caller);
    expect(seen).toEqual([address, address]);
  });

  it('shows no address once a step has replaced the caller', async () => {
    await ask({ name: 'outsider', email: 'a@b', emailVerified: true });
    expect(seen).toEqual([
      ['a@b', true],
      [undefined, undefined],
    ]);
  });

  it('shows no address that is not a string', async () => {
    await ask({ email: ['a@b'], emailVerified: true });
    expect(seen[0]).toEqual([undefined, undefined]);
  });
});
