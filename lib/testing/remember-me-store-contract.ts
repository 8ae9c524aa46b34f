import assert from 'node:assert/strict';
import { randomId } from '../base/ids.js';
import { CallerFactory } from '../identity-stores/caller/caller-factory.js';
import { RememberMeCredential } from '../identity-stores/credentials/remember-me-credential.js';
import type { RememberMeIdentityStore } from '../state/remember-me/remember-me-identity-store.js';
import { standInFor } from './test-caller.js';

/** One rule of `RememberMeIdentityStore`, for any test runner. */
export interface RememberMeStoreCheck {
  /** A title for the test that runs it. */
  readonly name: string;
  /**
   * Rejects if the store breaks the rule.
   * @param known For a store that looks its callers up: one whom it holds. Default: a random name with two groups.
   */
  run(store: RememberMeIdentityStore, known?: { name: string; groups?: readonly string[] }): Promise<void>;
}

type Owner = NonNullable<Parameters<RememberMeStoreCheck['run']>[1]>;

/** Fewer characters than this cannot hold 128 random bits in base64. */
const MIN_TOKEN_LENGTH = 22;
const RACERS = 6;

async function issue(store: RememberMeIdentityStore, { name, groups }: Owner): Promise<string> {
  const caller = standInFor({ name, groups }).toCaller(new CallerFactory({}, {}));
  return store.generateLoginToken(caller.principal, caller.groups, caller);
}

async function assertAccepts(store: RememberMeIdentityStore, token: string, owner: Owner): Promise<void> {
  const { status, callerPrincipal, callerGroups } = await store.validate(new RememberMeCredential(token));
  assert.deepEqual([status, callerPrincipal?.name], ['VALID', owner.name]);
  assert.deepEqual([...callerGroups].sort(), [...(owner.groups ?? [])].sort());
}

async function assertRefuses(store: RememberMeIdentityStore, token: string): Promise<void> {
  assert.notEqual((await store.validate(new RememberMeCredential(token))).status, 'VALID');
}

const rules: Record<string, (store: RememberMeIdentityStore, owner: Owner) => Promise<void>> = {
  'gives back the caller and the groups of a token': async (store, owner) => {
    await assertAccepts(store, await issue(store, owner), owner);
  },
  'makes a new, long token for each login': async (store, owner) => {
    const tokens = await Promise.all(Array.from({ length: RACERS }, () => issue(store, owner)));
    assert.equal(new Set(tokens).size, RACERS, 'two logins got the same token');
    for (const token of tokens) {
      assert.ok(token.length >= MIN_TOKEN_LENGTH, `a token must have at least ${MIN_TOKEN_LENGTH} characters`);
      await assertAccepts(store, token, owner);
    }
  },
  'refuses a token that it did not make': async (store, owner) => {
    await issue(store, owner);
    for (const token of ['', randomId(), owner.name, '*', '%', `' or '1'='1`, '__proto__', 'constructor']) {
      await assertRefuses(store, token);
    }
  },
  'refuses a token that was changed or cut short': async (store, owner) => {
    const changes = [
      (token: string): string => (token.startsWith('a') ? 'b' : 'a') + token.slice(1),
      (token: string): string => token.slice(0, -4),
    ];
    for (const change of changes) await assertRefuses(store, change(await issue(store, owner)));
  },
  'ends a removed token, and no other': async (store, owner) => {
    const [removed, kept] = [await issue(store, owner), await issue(store, owner)];
    await store.removeLoginToken(removed);
    await assertRefuses(store, removed);
    await assertAccepts(store, kept, owner);
  },
  'takes the removal of an unknown token as no error': async (store, owner) => {
    const kept = await issue(store, owner);
    for (const token of [randomId(), '%', '*']) await assert.doesNotReject(async () => store.removeLoginToken(token));
    await assertAccepts(store, kept, owner);
  },
};

/** The rules of a remember-me store. Expiry is not among them, since the store chooses its tokens' age. */
export const rememberMeStoreContract: readonly RememberMeStoreCheck[] = Object.entries(rules).map(([name, rule]) => ({
  name,
  run: (store, known = { name: randomId(), groups: ['readers', 'night shift, é'] }) => rule(store, known),
}));
