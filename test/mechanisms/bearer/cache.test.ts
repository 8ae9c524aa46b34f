import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { CredentialValidationResult, CurrentCaller } from 'nestjs-jakarta-security';
import { platforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { epoch, FakeProvider } from '../../support/fake-provider.js';
import { accessToken, ApiController, INVALID, mechanismFor, OK, startWith } from './setup.js';

afterEach(() => void jest.restoreAllMocks());

@Controller()
class Meddler {
  @Get('meddle') meddle(@CurrentCaller() { principal }) {
    const found = { ...principal };
    Reflect.set(principal, 'isAdmin', true);
    return found;
  }
}

describe.each(platforms)('the cache of bearer tokens on %s', (platform) => {
  async function start(options = {}, security = {}) {
    const provider = await FakeProvider.start();
    const api = await startWith(platform, { mechanisms: [mechanismFor(provider, options)], ...security }, [
      ApiController,
      Meddler,
    ]);
    const verify = jest.spyOn(crypto.subtle, 'verify');
    return { provider, api, token: await accessToken(provider), checks: () => verify.mock.calls.length };
  }

  test.each([
    [undefined, 2],
    [1, 3],
    [0, 4],
  ])('with cacheSize %s, tokens A, A, B, A cost %i signature checks', async (cacheSize, count) => {
    const { provider, api, token, checks } = await start({ cacheSize });
    const other = await accessToken(provider, { sub: 'other' });
    for (const each of [token, token, other, token]) expect(await api.ask(each)).toEqual(OK);
    expect(checks()).toBe(count);
  });

  test('a hit has the same caller and scope challenge, and another signature is no hit', async () => {
    const { api, token } = await start();
    const first = (await api.call(token)).json;
    expect((await api.call(token)).json).toEqual(first);
    expect(await api.ask(token, '/read')).toEqual([403, expect.stringContaining('insufficient_scope')]);
    expect(await api.ask(`${token.slice(0, -8)}AAAAAAAA`)).toEqual(INVALID);
  });

  test('an entry ends with its token', async () => {
    const { provider, api } = await start();
    const token = await accessToken(provider, { exp: epoch() + 30 });
    expect([await api.ask(token), await api.ask(token)]).toEqual([OK, OK]);
    passTime(95_000);
    expect(await api.ask(token)).toEqual(INVALID);
  });

  test.each(['a new token', 'time'])('an entry ends when %s shows that its key is withdrawn', async (cause) => {
    const { provider, api, token } = await start();
    expect([await api.ask(token), await api.ask(token)]).toEqual([OK, OK]);
    provider.rotateKey();
    if (cause === 'time') passTime(601_000);
    else expect(await api.ask(accessToken(provider))).toEqual(OK);
    expect(await api.ask(token)).toEqual(INVALID);
  });

  test('a clock that is set back ends an entry', async () => {
    const { api, token, checks } = await start();
    await api.ask(token);
    passTime(-5000);
    expect([await api.ask(token), checks()]).toEqual([OK, 2]);
  });

  test('a handler cannot change the principal of later requests', async () => {
    const { api, token } = await start();
    await api.call(token, '/meddle');
    expect((await api.call(token, '/meddle')).json).toEqual({ name: expect.any(String) });
  });

  test("the application's identity store handler is asked for each request", async () => {
    let answer = CredentialValidationResult.valid({ caller: 'ada' });
    const { api, token } = await start({}, { identityStoreHandler: { validate: () => answer } });
    expect(await api.ask(token)).toEqual(OK);
    answer = CredentialValidationResult.INVALID_RESULT;
    expect(await api.ask(token)).toEqual(INVALID);
  });

  test('a store that begins to provide groups is heard at once', async () => {
    let types = ['VALIDATE'];
    const store = { validationTypes: () => types, getCallerGroups: () => ['foo'], forSources: '*' };
    const { provider, api } = await start({}, { identityStores: [store] });
    const token = await accessToken(provider, { groups: [] });
    expect((await api.call(token, '/foo')).status).toBe(403);
    types = ['PROVIDE_GROUPS'];
    expect((await api.call(token, '/foo')).status).toBe(200);
  });

  test('groupsLookup is asked for each request, and cannot change the claims of the next', async () => {
    let groups = ['foo'];
    const groupsLookup = (claims) => ((claims.groups = ['foo']), groups);
    const { provider, api } = await start({ claimsDefinition: { groupsLookup } });
    const token = await accessToken(provider, { groups: [], hasgroups: true });
    expect((await api.call(token, '/foo')).status).toBe(200);
    groups = [];
    expect((await api.call(token, '/foo')).status).toBe(403);
  });

  test('a name that depends on a function is found for each request', async () => {
    let claim = 'given_name';
    const { provider, api } = await start({ claimsDefinition: { callerNameClaim: () => claim } });
    const token = await accessToken(provider, { given_name: 'Ada', family_name: 'Byron' });
    expect((await api.call(token)).json.name).toBe('Ada');
    claim = 'family_name';
    expect((await api.call(token)).json.name).toBe('Byron');
  });

  test.each(['store', 'claim'])('groups that depend on a %s are found for each request', async (kind) => {
    let grants = true;
    const store = { validationTypes: () => ['PROVIDE_GROUPS'], getCallerGroups: () => (grants ? ['foo'] : []) };
    const { provider, api, checks } = await (kind === 'store'
      ? start({}, { identityStores: [store] })
      : start({ claimsDefinition: { callerGroupsClaim: () => (grants ? 'extra' : 'groups') } }));
    const token = await accessToken(provider, { groups: [], extra: ['foo'] });
    expect((await api.call(token, '/foo')).status).toBe(200);
    grants = false;
    expect([(await api.call(token, '/foo')).status, checks()]).toEqual([403, 1]);
  });
});
