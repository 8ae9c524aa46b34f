import type { PasswordHash } from './password-hashes/password-hash.js';

/** Injectable: gives sign-up code the hash that a store verifies with. */
export abstract class PasswordHashes {
  /** @param storeId May be left out when only one store has a hash. */
  abstract get(storeId?: string): PasswordHash;
}
