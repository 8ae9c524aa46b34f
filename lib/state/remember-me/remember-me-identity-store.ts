import type { Awaitable } from '../../base/awaitable.js';
import type { Principal } from '../../identity-stores/caller/caller-principal.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import type { RememberMeCredential } from '../../identity-stores/credentials/remember-me-credential.js';

/** Issues and checks remember-me tokens (§3.2.6). Keep only a token's hash, and let it expire. A fault must throw. */
export interface RememberMeIdentityStore {
  /** VALID, with the caller and their groups, for a token that is known and has not expired. */
  validate(credential: RememberMeCredential): Awaitable<CredentialValidationResult>;
  /** A new token, which becomes the cookie's value. */
  generateLoginToken(principal: Principal, groups: readonly string[], caller: Caller): Awaitable<string>;
  /** An unknown token is no error. */
  removeLoginToken(token: string): Awaitable<void>;
}
