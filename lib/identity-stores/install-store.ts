import { andThen, type Awaitable, recover } from '../base/awaitable.js';
import { withDeadline } from '../base/deadline.js';
import { toGroupList, NO_NAMES } from '../base/groups.js';
import { invalidOption } from '../base/options/parse-options.js';
import { IdentityStoreError, OutageError } from '../base/security-error.js';
import { isSameSource } from '../base/urls.js';
import { APPLICATION_SOURCE } from './caller/caller.js';
import { amendResult, CredentialValidationResult } from './credential-validation-result.js';
import type { Credential } from './credentials/credential.js';
import { BOTH_VALIDATION_TYPES, type IdentityStore } from './identity-store.js';
import type { InstalledIdentityStore } from './identity-stores.js';

/** The backstop for an application's store that never answers. Built-in stores have shorter timeouts of their own. */
const STORE_TIMEOUT_MS = 15_000;

/** Runs a call to a store, so that whatever goes wrong in it is an outage and not a verdict on the credential. */
export function askStore<T>(label: string, call: () => Awaitable<T>): Awaitable<T> {
  return recover(
    () => withDeadline(call(), STORE_TIMEOUT_MS, () => new Error(`no answer in ${STORE_TIMEOUT_MS} ms`)),
    (cause) => {
      throw cause instanceof OutageError ? cause : new IdentityStoreError(`${label} failed`, { cause });
    },
  );
}

export function checkedResult(result: unknown, method: string = 'validate'): CredentialValidationResult {
  if (result instanceof CredentialValidationResult) return result;
  throw new TypeError(`${method}() must return a CredentialValidationResult`);
}

/** The store as handlers see it. It keeps its class and its own members. */
export function installStore(store: IdentityStore, path: string): InstalledIdentityStore {
  if (typeof store.validate !== 'function' && typeof store.getCallerGroups !== 'function') {
    throw invalidOption(path, 'is not an identity store: give it a validate() or a getCallerGroups() method');
  }
  const id = store.id ?? APPLICATION_SOURCE;
  const label = `Identity store ${store.id === undefined ? path : `"${id}"`}`;
  const handles = (credential: Credential): boolean =>
    store.credentialTypes?.some((type) => credential instanceof type) ?? true;
  const serves = ({ identityStoreId = APPLICATION_SOURCE }: CredentialValidationResult): boolean =>
    [store.forSources ?? '*'].flat().some((source) => source === '*' || isSameSource(source, identityStoreId));
  const stamp = (answer: unknown, method?: string): CredentialValidationResult => {
    const result = checkedResult(answer, method);
    const lacksId = result.status === 'VALID' && result.identityStoreId === undefined && store.id !== undefined;
    return lacksId ? amendResult(result, { identityStoreId: id }) : result;
  };
  const finder = (method: 'findCaller' | 'findCallerById'): IdentityStore['findCaller'] =>
    typeof store[method] === 'function'
      ? (key) =>
          askStore(label, () =>
            andThen(store[method]?.(key), (found) => stamp(found ?? CredentialValidationResult.INVALID_RESULT, method)),
          )
      : undefined;

  const filledIn: InstalledIdentityStore = {
    id,
    validate: (credential) =>
      store.validate && handles(credential)
        ? askStore(label, () => andThen(store.validate?.(credential), stamp))
        : CredentialValidationResult.NOT_VALIDATED_RESULT,
    getCallerGroups: (result) =>
      serves(result) ? askStore(label, () => andThen(store.getCallerGroups?.(result), toGroupList)) : NO_NAMES,
    findCaller: finder('findCaller'),
    findCallerById: finder('findCallerById'),
    priority: () => store.priority?.() ?? 100,
    validationTypes: () => [...(store.validationTypes?.() ?? BOTH_VALIDATION_TYPES)],
  };
  return new Proxy(filledIn, {
    get(own: InstalledIdentityStore, key: string | symbol): unknown {
      if (Object.hasOwn(own, key)) return Reflect.get(own, key);
      const member: unknown = Reflect.get(store, key);
      return typeof member === 'function' && key !== 'constructor' ? member.bind(store) : member;
    },
    getPrototypeOf: (): object | null => Reflect.getPrototypeOf(store),
  });
}
