import { beforeAll, describe, expect, it } from '@jest/globals';
import { openIdAuthentication } from 'nestjs-jakarta-security/openid';
import { platforms } from '../../support/application.js';
import { Browser } from '../../support/browser.js';
import { FakeProvider, type Json, logIn, newKey } from '../../support/fake-provider.js';
import { accessToken, INVALID, mechanismFor, OK, startApi, startWith } from './setup.js';

const NOBODY = { sub: undefined, preferred_username: undefined };

describe.each(platforms)('bearer tokens on %s', (platform) => {
  let provider: FakeProvider;
  beforeAll(async () => void (provider = await FakeProvider.start()));

  async function callerOf(claims: Json, claimsDefinition = {}) {
    const store = { validationTypes: () => ['PROVIDE_GROUPS'], getCallerGroups: () => ['admin'] };
    const mechanisms = [mechanismFor(provider, { claimsDefinition })];
    const api = await startWith(platform, { mechanisms, identityStores: [store] });
    const { status, json } = await api.call(accessToken(provider, { ...NOBODY, groups: ['own'], ...claims }));
    return status === 200 ? [json.name, json.uniqueId.replace(provider.issuer, 'issuer'), json.groups] : status;
  }

  it.each<[Json, object, unknown]>([
    [{ sub: 'ann' }, {}, ['ann', 'issuer#ann', ['own', 'admin']]],
    [{ client_id: 'ann' }, {}, ['ann', 'client:issuer#ann', ['own']]],
    [{ azp: 'ann' }, {}, ['ann', 'client:issuer#ann', ['own']]],
    [{ appid: 'ann' }, {}, ['ann', 'issuer#ann', ['own', 'admin']]],
    [{ client_id: 'ann' }, { callerNameClaim: 'client_id' }, ['ann', 'issuer#ann', ['own', 'admin']]],
    [{ azp: 'app', login: 'ann' }, { callerNameClaim: () => 'login' }, 401],
  ])("a client gets no user's id or stored groups: %j with %j is %j", async (claims, definition, expected) => {
    expect(await callerOf(claims, definition)).toEqual(expected);
  });

  it('a wrong signature stays 401 while the keys cannot be fetched', async () => {
    const own = await FakeProvider.start();
    const api = await startApi(platform, own);
    expect(await api.ask(accessToken(own))).toEqual(OK);
    own.script.faults = { jwks: 'error' };
    const forged = await accessToken(own, {}, { key: newKey('RS256', own.keys[0]!.kid) });
    for (let count = 0; count < 5; count++) expect(await api.ask(forged)).toEqual(INVALID);
    expect(await api.ask(accessToken(own, { jti: 'new' }))).toEqual(OK);
  });

  describe.each(['a token', 'a token that is not cached', 'a login'])('a 403 for %s', (kind) => {
    it.each<[Json, string | undefined]>([
      [{ realm_access: { roles: ['foo'] } }, 'realm_access.roles'],
      [{ role: 'foo' }, 'role'],
      [{ realm_access: { roles: ['bar'] } }, undefined],
      [{ groups: [], roles: ['foo'] }, undefined],
      [{ preferred_username: 'foo' }, undefined],
    ])('with %j logs, once, that callerGroupsClaim may be %s', async (claims, claim) => {
      const own = await FakeProvider.start();
      own.user = { sub: 'ann', ...claims };
      const mechanism =
        kind === 'a login'
          ? openIdAuthentication(own.client)
          : mechanismFor(own, { cacheSize: kind === 'a token' ? 10 : 0 });
      const api = await startWith(platform, { mechanisms: [mechanism] });
      const [browser, token] = [new Browser(api), await accessToken(own)];
      const get = (path: string) => (kind === 'a login' ? browser.get(path) : api.call(token, path));
      await (kind === 'a login' ? logIn(browser, '/me') : get('/me'));
      expect([(await get('/foo')).status, (await get('/foo')).status]).toEqual([403, 403]);
      const hints = api.logs.filter((line) => line.includes('callerGroupsClaim'));
      expect(hints).toEqual(claim ? [expect.stringContaining(`"${claim}"`)] : []);
    });
  });
});
