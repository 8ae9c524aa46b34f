import type { Abstract, Type } from '@nestjs/common';
import type { Awaitable } from '../base/awaitable.js';
import type { Groups } from '../base/groups.js';
import type { CredentialValidationResult } from './credential-validation-result.js';
import type { Credential } from './credentials/credential.js';
import type { PasswordHash } from './password-hashes/password-hash.js';

/** What a store is used for (§3.2.3). */
export const ValidationType = Object.freeze({ VALIDATE: 'VALIDATE', PROVIDE_GROUPS: 'PROVIDE_GROUPS' } as const);
/** One of the values of `ValidationType`. */
export type ValidationType = keyof typeof ValidationType;

/** Validation types, as an array or a set. */
export type ValidationTypes = readonly ValidationType[] | ReadonlySet<ValidationType>;

export const BOTH_VALIDATION_TYPES: readonly ValidationType[] = Object.freeze(['VALIDATE', 'PROVIDE_GROUPS'] as const);

/** Checks credentials, finds groups, or both (§3.2). A fault must throw, and never be answered with INVALID. */
export interface IdentityStore {
  /** The `source` of this store's callers, unless a result names another. Default: `application`. */
  readonly id?: string;
  /** `validate` sees only instances of these classes and their subclasses. Default: every credential. */
  readonly credentialTypes?: readonly (Type<Credential> | Abstract<Credential>)[];
  /** For a groups-only store: the store ids and issuers whose callers it serves, or `'*'` for all. */
  readonly forSources?: '*' | readonly string[] | undefined;
  /** The hash that `PasswordHashes` gives out for this store. */
  readonly passwordHash?: PasswordHash;
  /**
   * Checks a credential. A groups-only store leaves it out, and must return `['PROVIDE_GROUPS']` from
   * `validationTypes()`. With neither method, a store answers NOT_VALIDATED, and the default handler never asks it
   * for groups.
   */
  validate?(credential: Credential): Awaitable<CredentialValidationResult>;
  /** The groups of a caller whom another store validated. */
  getCallerGroups?(result: CredentialValidationResult): Awaitable<Groups | undefined>;
  /**
   * Finds a caller without a password, also one who has none. One who is unknown, disabled, locked or expired is
   * INVALID, and so is `null` or `undefined`. Without this method, the store's callers are never reloaded.
   */
  findCaller?(name: string): Awaitable<CredentialValidationResult | null | undefined>;
  /** The same by `callerUniqueId`, so that a login survives a change of name. */
  findCallerById?(id: string): Awaitable<CredentialValidationResult | null | undefined>;
  /** Lower numbers are asked first. Default: 100. */
  priority?(): number;
  /** Default: both, even for a store without `validate`. */
  validationTypes?(): ValidationTypes;
}
