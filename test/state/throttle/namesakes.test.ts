import { describe, expect, it } from '@jest/globals';
import { CredentialValidationResult, UsernamePasswordCredential } from 'nestjs-jakarta-security';
import { platforms } from '../../support/application.js';
import { inTurn, startSite, storeWith } from './guessing-site.js';

const CLEARED = [401, 401, 200, 401, 401];
const KEPT = [401, 401, 200, 401, 429];
const throttle = { maxFailures: 3 };
const groupsOnly = { validationTypes: () => ['PROVIDE_GROUPS'], getCallerGroups: () => ['staff'] };
class KeyCredential {}

const tenantStore = {
  validate: ({ caller, password }: UsernamePasswordCredential) =>
    password.compareTo('mine')
      ? CredentialValidationResult.valid({ caller, identityStoreId: caller === 'bo' ? 'tenant-b' : 'tenant-a' })
      : CredentialValidationResult.INVALID_RESULT,
};

describe.each(platforms)('a right password among namesakes on %s', (platform) => {
  const passwords = ['a', 'b', 'mine', 'c', 'd'];

  it.each<[string, object, number[]]>([
    ['one store', { identityStores: [storeWith('mine')] }, CLEARED],
    ['one store with an id', { identityStores: [storeWith('mine', { id: 'staff' })] }, CLEARED],
    ['one store and a groups-only one', { identityStores: [groupsOnly, storeWith('mine')] }, CLEARED],
    [
      'one store and one for keys',
      { identityStores: [storeWith('mine'), storeWith('', { credentialTypes: [KeyCredential] })] },
      CLEARED,
    ],
    ['her store first', { identityStores: [storeWith('mine'), storeWith('theirs')] }, KEPT],
    ['her store last', { identityStores: [storeWith('theirs'), storeWith('mine')] }, KEPT],
    ['one store that gives its id in its results alone', { identityStores: [tenantStore] }, CLEARED],
    ['one store with an id and other sources', { identityStores: [{ ...tenantStore, id: 'tenants' }] }, KEPT],
    ['an own handler', { identityStores: [], identityStoreHandler: storeWith('mine') }, KEPT],
  ])('with %s', async (_title, security, statuses) => {
    const site = await startSite(platform, { throttle, ...security });
    expect(await inTurn(passwords, (password) => site.attempt('ann', password))).toEqual(statuses);
  });

  it.each([
    ['host', 'a.example', KEPT],
    ['x-forwarded-host', 'a.example', KEPT],
    ['host', 'B.example:8443', CLEARED],
  ])('with guesses at the %s b.example, and a login at %s', async (header, own, statuses) => {
    const site = await startSite(platform, { throttle, identityStores: [storeWith('mine')] });
    const attempt = (password: string) =>
      site.attempt('ann', password, { [header]: password === 'mine' ? own : 'b.example' });
    expect(await inTurn(passwords, attempt)).toEqual(statuses);
  });

  it('clears nothing once a store has named two sources', async () => {
    const site = await startSite(platform, { throttle, identityStores: [tenantStore] });
    expect(await site.attempt('bo', 'mine')).toBe(200);
    expect(await inTurn(passwords, (password) => site.attempt('ann', password))).toEqual(KEPT);
  });

  it('clears nothing where the stores take turns', async () => {
    let tenant = '';
    const storeOf = (name: string) => storeWith(name, { validationTypes: () => (tenant === name ? ['VALIDATE'] : []) });
    const site = await startSite(platform, { throttle, identityStores: [storeOf('mine'), storeOf('theirs')] });
    const attempt = (password: string) => {
      tenant = password === 'mine' ? 'mine' : 'theirs';
      return site.attempt('ann', password);
    };
    expect(await inTurn(passwords, attempt)).toEqual(KEPT);
  });
});
