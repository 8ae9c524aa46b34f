import { beforeAll, describe, expect, it } from '@jest/globals';
import { platforms } from '../../support/application.js';
import { passTime } from '../../support/clock.js';
import { FakeProvider, type Json, newKey } from '../../support/fake-provider.js';
import { accessToken, INVALID, OK, startApi } from './setup.js';

const NOBODY = { sub: undefined, preferred_username: undefined };
const grant = { '2718': 'shop.example' };

describe.each(platforms)("the forms of a bearer token's claims on %s", (platform) => {
  let provider: FakeProvider;
  let api: Awaited<ReturnType<typeof startApi>>;
  beforeAll(async () => {
    provider = await FakeProvider.start();
    const { clientId, clientSecret } = provider;
    api = await startApi(platform, provider, { introspection: { clientId, clientSecret } });
  });

  /** The caller's name, and what follows the issuer in their id. */
  const who = ({ status, json }) => (status === 200 ? [json.name, json.uniqueId.split('#')[1]] : status);

  it.each<[unknown, string[] | 401]>([
    [
      [{ value: 'staff', display: 'Staff' }, 'plain'],
      ['staff', 'plain'],
    ],
    [[{ display: 'Staff' }], 401],
    [[{ value: 7 }], 401],
    [[{ value: { a: 'b' } }], 401],
    [[['nested']], 401],
    [{ admin: grant, clerk: { ...grant, '3': 'other.example' } }, ['admin', 'clerk']],
    [{}, []],
    [{ admin: false }, 401],
    [{ admin: { roles: [] } }, 401],
    [{ admin: ['a'] }, 401],
    [{ admin: {} }, 401],
    [{ admin: grant, clerk: null }, 401],
  ])('the groups %j give %j', async (groups, expected) => {
    const { status, json } = await api.call(accessToken(provider, { groups }));
    expect(status === 200 ? json.groups : status).toEqual(expected);
  });

  it.each<[Json, string[] | 401]>([
    [{ client_id: 'billing' }, ['billing', 'billing']],
    [{ sub: null, azp: 'billing' }, ['billing', 'billing']],
    [{ sub: '', cid: 'billing' }, ['billing', 'billing']],
    [{ sub: 42 }, ['42', '42']],
    [{ sub: 0, client_id: 'app' }, ['0', '0']],
    [{ user_name: 'ann', client_id: 'app' }, ['ann', 'ann']],
    [{ oid: 'o-1', preferred_username: 'ann', azp: 'app' }, ['ann', 'o-1']],
    [{ sub: 's', preferred_username: ['ann'] }, ['ann', 's']],
    [{ sub: 's', preferred_username: ['ann', 'bo'] }, 401],
    [{ sub: 2 ** 53, client_id: 'app' }, 401],
    [{ sub: 1.5 }, 401],
    [{ sub: { id: 1 }, client_id: 'app' }, 401],
    [{ azp: 'app', preferred_username: 'ann' }, 401],
    [{ azp: 'app', sid: 'of-a-user' }, 401],
    [{}, 401],
  ])('a JWT with %j names %j', async (claims, expected) => {
    expect(who(await api.call(accessToken(provider, { ...NOBODY, ...claims })))).toEqual(expected);
  });

  it.each<[Json, string[]]>([
    [{ sub: 42 }, ['42', '42']],
    [{ sub: '', username: 'ann' }, ['ann', 'ann']],
    [{ sub: null, username: null, client_id: 'billing' }, ['billing', 'billing']],
    [{ user_name: 'ann', client_id: 'app' }, ['ann', 'ann']],
  ])('an introspection with %j names %j', async (claims, expected) => {
    provider.grants.access.set('opaque', { claims: { aud: 'api', ...claims } });
    expect(who(await api.call('opaque'))).toEqual(expected);
  });

  it('takes callerNameClaim as the subject of a token that has none, and as a number', async () => {
    const own = await startApi(platform, provider, { claimsDefinition: { callerNameClaim: 'staff.number' } });
    const staff = { number: 7 };
    expect(who(await own.call(accessToken(provider, { staff })))).toEqual(['7', 'subject-1']);
    expect(who(await own.call(accessToken(provider, { staff, sub: undefined, azp: 'app' })))).toEqual(['7', '7']);
  });

  it.each<[Json, unknown]>([
    [{}, OK],
    [{ scp: undefined }, INVALID],
    [{ scp: '' }, INVALID],
    [{ azp: undefined }, INVALID],
    [{ azp: 'api' }, INVALID],
    [{ aud: ['api', 'app'] }, INVALID],
    [{ at_hash: 'h' }, INVALID],
    [{ typ: 'ID' }, INVALID],
  ])("Azure AD B2C's nonce, with %j over it: %j", async (patch, expected) => {
    expect(await api.ask(accessToken(provider, { nonce: 'n', scp: 'read', azp: 'app', ...patch }))).toEqual(expected);
  });

  it("sends introspection's Basic credentials with -._* as they are", async () => {
    const own = await FakeProvider.start();
    Object.assign(own, { clientId: 'a-b_c.d*', clientSecret: 'made-up_0123 :+%~é' });
    const app = await startApi(platform, own, {
      introspection: { clientId: own.clientId, clientSecret: own.clientSecret },
    });
    own.grants.access.set('opaque', { claims: own.claims({ aud: 'api' }) });
    expect(await app.ask('opaque')).toEqual(OK);
    const sent = atob(own.received('introspect')[0]!.headers.authorization!.slice('Basic '.length));
    expect(sent).toBe('a-b_c.d*:made-up_0123+%3A%2B%25%7E%C3%A9');
  });

  it('follows a new key under the old kid, and forged tokens cause few fetches', async () => {
    const own = await FakeProvider.start();
    const app = await startApi(platform, own);
    const old = await accessToken(own);
    expect(await app.ask(old)).toEqual(OK);
    own.rotateKey({ key: newKey('RS256', own.keys[0]!.kid) });
    expect(await app.ask(accessToken(own))).toEqual(OK);
    for (let index = 0; index < 20; index++) expect(await app.ask(old)).toEqual(INVALID);
    expect(own.received('jwks').length).toBeLessThanOrEqual(6);
    own.rotateKey({ key: provider.keys[0] });
    passTime(5000);
    expect(await app.ask(accessToken(own))).toEqual(OK);
  });

  it.each([
    [true, 1],
    [false, 0],
  ])('with introspection.always %s, algorithms gets %i warnings', async (always, count) => {
    const introspection = { clientId: 'a', clientSecret: 'b', always };
    const { logs } = await startApi(platform, provider, { introspection, algorithms: ['RS256'] });
    expect(logs.filter((line) => line.includes('algorithms has no effect'))).toHaveLength(count);
  });
});
