import type { Awaitable } from '../base/awaitable.js';
import type { CredentialValidationResult } from './credential-validation-result.js';
import type { Credential } from './credentials/credential.js';

/** Injectable: all the stores as one (§3.2.4). Implement it, as `identityStoreHandler`, to combine them otherwise. */
export abstract class IdentityStoreHandler {
  /** @throws IdentityStoreError if a store gives no answer. */
  abstract validate(credential: Credential): Awaitable<CredentialValidationResult>;
  /**
   * For a handler of your own: does to a caller whom a store's `findCaller` found what `validate` does after a right
   * password, such as adding groups or refusing. Without it, nobody is reloaded or logged in without a credential.
   */
  completeCaller?(found: CredentialValidationResult): Awaitable<CredentialValidationResult>;
}
