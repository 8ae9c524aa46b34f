import { CredentialValidationResult } from './credential-validation-result.js';
import { AbstractCredential } from './credentials/credential.js';
import { DefaultIdentityStoreHandler } from './default-identity-store-handler.js';
import type { IdentityStoreHandler } from './identity-store-handler.js';
import type { IdentityStore } from './identity-store.js';
import type { InstalledIdentityStore } from './identity-stores.js';

const PRIORITY = Number.MIN_SAFE_INTEGER;

/** Whom a provider's verified tokens name. */
export interface ProviderIdentity {
  /** Becomes the caller's source. */
  readonly issuer: string;
  /** The provider's lasting id of the caller. */
  readonly subject: string;
  /** Whether the subject is a client's id, which a user may have as their name or their `sub`. */
  readonly isClient?: boolean | undefined;
  /** Default: made of the issuer and the subject. */
  readonly uniqueId?: string | undefined;
  /** The caller's name. */
  readonly name: string;
  /** Those that the provider names. */
  readonly groups: readonly string[];
}

export function uniqueIdOf({ issuer, subject, isClient, uniqueId }: ProviderIdentity): string {
  return uniqueId ?? `${isClient ? 'client:' : ''}${issuer}#${subject}`;
}

/**
 * A provider's tokens on their way through the identity store handler (§2.4.4.2), so that groups-only stores add to
 * them. They are verified first: a forged token never reaches an application's store.
 */
export class ProviderCredential extends AbstractCredential {
  constructor(readonly identity: ProviderIdentity) {
    super();
  }
}

/** Installed beside the application's stores when a mechanism has an outside provider. It is asked first. */
export const providerIdentityStore: IdentityStore = {
  id: 'provider',
  credentialTypes: [ProviderCredential],
  priority: () => PRIORITY,
  validate({ identity }: ProviderCredential): CredentialValidationResult {
    return CredentialValidationResult.valid({
      caller: identity.name,
      groups: identity.groups,
      identityStoreId: identity.issuer,
      callerUniqueId: uniqueIdOf(identity),
    });
  },
};

/** Whether the provider's store, which is installed last, answers alone. Stores may change their ways at any time. */
export function leavesProviderCallersAlone(
  handler: IdentityStoreHandler,
  stores: readonly InstalledIdentityStore[],
): boolean {
  if (handler.constructor !== DefaultIdentityStoreHandler) return false;
  for (let index = 0; index < stores.length - 1; index++) {
    const store = stores[index] as InstalledIdentityStore;
    if (!store.validationTypes().includes('VALIDATE') || !(store.priority() > PRIORITY)) return false;
  }
  return true;
}
