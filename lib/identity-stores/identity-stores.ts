import type { Awaitable } from '../base/awaitable.js';
import type { CredentialValidationResult } from './credential-validation-result.js';
import type { Credential } from './credentials/credential.js';
import type { IdentityStore, ValidationType } from './identity-store.js';

/** A store with every default filled in. A fault comes out of it as an `IdentityStoreError`. */
export interface InstalledIdentityStore extends IdentityStore {
  readonly id: string;
  /** NOT_VALIDATED for a credential outside `credentialTypes`. */
  validate(credential: Credential): Awaitable<CredentialValidationResult>;
  /** No groups for a caller outside `forSources`. */
  getCallerGroups(result: CredentialValidationResult): Awaitable<readonly string[]>;
  priority(): number;
  validationTypes(): readonly ValidationType[];
}

/** Injectable: the application's stores in order of priority, for a handler of one's own. */
export abstract class IdentityStores implements Iterable<InstalledIdentityStore> {
  /** The store with the lowest `priority()` comes first. */
  abstract [Symbol.iterator](): Iterator<InstalledIdentityStore>;
}
