import assert from 'node:assert/strict';
import { type Groups, toGroupList } from '../base/groups.js';
import { randomId } from '../base/ids.js';
import { CredentialValidationResult } from '../identity-stores/credential-validation-result.js';
import { CallerOnlyCredential } from '../identity-stores/credentials/caller-only-credential.js';
import { AbstractCredential } from '../identity-stores/credentials/credential.js';
import { UsernamePasswordCredential } from '../identity-stores/credentials/username-password-credential.js';
import { BOTH_VALIDATION_TYPES, type IdentityStore } from '../identity-stores/identity-store.js';
import type { InstalledIdentityStore } from '../identity-stores/identity-stores.js';
import { installStore } from '../identity-stores/install-store.js';

/** A caller whom the store under test holds. */
export interface KnownCaller {
  /** As the store spells it. */
  readonly name: string;
  /** The right one, in the clear. */
  readonly password: string;
  /** Default: none. */
  readonly groups?: Groups;
  /** The name of another caller, whom the store holds as disabled. Default: that rule is not checked. */
  readonly disabledName?: string;
}

/** One rule of an `IdentityStore` for names and passwords, for any test runner. It writes nothing. */
export interface IdentityStoreCheck {
  /** A title for the test that runs it. */
  readonly name: string;
  /** Rejects if the store breaks the rule. */
  run(store: IdentityStore, known: KnownCaller): Promise<void>;
}

type Rule = (store: InstalledIdentityStore, known: KnownCaller) => Promise<void>;

class ForeignCredential extends AbstractCredential {}

const RACERS = 6;

function validates(store: InstalledIdentityStore): boolean {
  return store.validationTypes().includes('VALIDATE');
}

async function logIn(
  store: InstalledIdentityStore,
  name: string,
  password: string,
): Promise<CredentialValidationResult> {
  return store.validate(new UsernamePasswordCredential(name, password));
}

async function groupsOf(store: InstalledIdentityStore, caller: string): Promise<string[]> {
  const identityStoreId = [store.forSources ?? []].flat().find((source) => source !== '*');
  return [...(await store.getCallerGroups(CredentialValidationResult.valid({ caller, identityStoreId })))].sort();
}

function factsOf(result: CredentialValidationResult | null | undefined): object {
  const { status, callerPrincipal, callerUniqueId, identityStoreId, callerGroups = [] } = result ?? {};
  return { status, name: callerPrincipal?.name, callerUniqueId, identityStoreId, groups: callerGroups.toSorted() };
}

/** Names that would find the known caller, or break the query, if they were read as SQL, a filter or a key. */
function strangers({ name }: KnownCaller): string[] {
  return [randomId(), '*', '%', `${name}*`, `${name}' --`, `' or '1'='1`, `${name})(cn=*`, '__proto__', 'constructor'];
}

const rules: Record<string, Rule> = {
  'declares a priority and what it is used for': (store) => {
    const types = store.validationTypes();
    assert.ok(Number.isFinite(store.priority()), 'priority() must be a finite number');
    assert.ok(types.length > 0, 'validationTypes() must not be empty');
    for (const type of types) assert.ok(BOTH_VALIDATION_TYPES.includes(type), `${type} is no validation type`);
    return Promise.resolve();
  },
  'accepts the right password, and names the caller': async (store, { name, password }) => {
    if (!validates(store)) return;
    const { status, callerPrincipal } = await logIn(store, name, password);
    assert.deepEqual([status, callerPrincipal?.name], ['VALID', name]);
  },
  "gives the caller's groups": async (store, { name, password, groups }) => {
    if (!store.validationTypes().includes('PROVIDE_GROUPS')) return;
    const found = validates(store) ? (await logIn(store, name, password)).callerGroups : await groupsOf(store, name);
    assert.deepEqual([...found].sort(), [...toGroupList(groups)].sort());
  },
  'refuses a wrong password': async (store, { name, password }) => {
    if (!validates(store)) return;
    for (const wrong of [randomId(), `${password}x`, password.slice(0, -1)]) {
      assert.equal((await logIn(store, name, wrong)).status, 'INVALID');
    }
  },
  'refuses an empty password': async (store, { name }) => {
    if (validates(store)) assert.notEqual((await logIn(store, name, '')).status, 'VALID');
  },
  'reads a name as text, and knows no stranger': async (store, known) => {
    for (const name of strangers(known)) {
      if (validates(store)) assert.notEqual((await logIn(store, name, known.password)).status, 'VALID', name);
      else assert.deepEqual(await groupsOf(store, name), [], name);
    }
  },
  'leaves a credential of another kind to other stores': async (store, { name }) => {
    if (!validates(store)) return;
    assert.equal((await store.validate(new ForeignCredential())).status, 'NOT_VALIDATED');
    if (store.credentialTypes?.includes(CallerOnlyCredential)) return;
    assert.notEqual((await store.validate(new CallerOnlyCredential(name))).status, 'VALID');
  },
  'finds the caller of a login without the password': async (store, { name, password }) => {
    if (!validates(store)) return;
    const login = await logIn(store, name, password);
    const { callerUniqueId: id } = login;
    if (store.findCaller) assert.deepEqual(factsOf(await store.findCaller(name)), factsOf(login), 'findCaller()');
    if (!store.findCallerById || id === undefined) return;
    assert.deepEqual(factsOf(await store.findCallerById(id)), factsOf(login), 'findCallerById()');
  },
  'finds no stranger without a password': async (store, known) => {
    if (!validates(store)) return;
    for (const name of strangers(known)) assert.notEqual((await store.findCaller?.(name))?.status, 'VALID', name);
    const { callerUniqueId: id } = await logIn(store, known.name, known.password);
    if (id === undefined) return;
    for (const other of [`${id}x`, ...strangers({ ...known, name: id })]) {
      assert.notEqual((await store.findCallerById?.(other))?.status, 'VALID', other);
    }
  },
  'finds no caller who is disabled': async (store, { disabledName }) => {
    if (disabledName !== undefined) assert.notEqual((await store.findCaller?.(disabledName))?.status, 'VALID');
  },
  'keeps parallel logins apart': async (store, { name, password }) => {
    if (!validates(store)) return;
    const expected = Array.from({ length: RACERS }, (_, racer) => (racer % 2 === 0 ? 'VALID' : 'INVALID'));
    const logins = expected.map((status) => logIn(store, name, status === 'VALID' ? password : randomId()));
    assert.deepEqual(
      Array.from(await Promise.all(logins), ({ status }) => status),
      expected,
    );
  },
};

/** The rules of an identity store, called as the module calls it. A rule for a use that the store lacks passes. */
export const identityStoreContract: readonly IdentityStoreCheck[] = Object.entries(rules).map(([name, rule]) => ({
  name,
  async run(store: IdentityStore, known: KnownCaller): Promise<void> {
    const { name: caller, password } = (known as KnownCaller | undefined) ?? {};
    if (typeof caller !== 'string' || typeof password !== 'string')
      throw new TypeError('Give run() the store, then a caller whom it holds: { name, password, groups }.');
    await rule(installStore(store, 'identityStores[0]'), known);
  },
}));
