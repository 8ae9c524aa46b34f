import { SecurityConfigurationError } from '../base/security-error.js';
import type { IdentityStores, InstalledIdentityStore } from './identity-stores.js';
import type { PasswordHash } from './password-hashes/password-hash.js';

/** The application's identity stores. Priorities may be functions, so the order is found anew each time. */
export class StoreList implements IdentityStores {
  constructor(readonly all: InstalledIdentityStore[]) {}

  [Symbol.iterator](): Iterator<InstalledIdentityStore> {
    if (this.all.length < 2) return this.all[Symbol.iterator]();
    const ranked = this.all.map((store) => ({ store, priority: store.priority() }));
    return ranked
      .sort((a, b) => a.priority - b.priority)
      .map(({ store }) => store)
      [Symbol.iterator]();
  }

  passwordHash(storeId: string | undefined): PasswordHash {
    const hashing = this.all.filter((store) => store.passwordHash && store.validationTypes().includes('VALIDATE'));
    const [store, other] = hashing.filter(({ id }) => storeId === undefined || id === storeId);
    if (store?.passwordHash && !other) return store.passwordHash;
    const ids = hashing.map(({ id }) => id).join(', ') || 'none';
    throw new SecurityConfigurationError(
      `PasswordHashes.get() needs the id of one store that hashes passwords. The ids are: ${ids}.`,
      { code: 'UNKNOWN_STORE' },
    );
  }
}
