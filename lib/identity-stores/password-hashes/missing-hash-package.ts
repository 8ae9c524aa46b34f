import { IdentityStoreError } from '../../base/security-error.js';

/** A stored hash cannot be checked here. Unlike other errors of a hash, it holds no secret and is logged whole. */
export class MissingHashPackageError extends IdentityStoreError {
  constructor(name: string, cause: unknown) {
    super(`A stored password hash needs a package that cannot be loaded. Run: npm install ${name}`, {
      code: 'MISSING_PEER',
      cause,
    });
  }
}

/** Loads an optional peer when a stored hash first needs it. A package without its platform's binary is missing too. */
export async function loadHashingPackage<T>(name: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    throw new MissingHashPackageError(name, cause);
  }
}
