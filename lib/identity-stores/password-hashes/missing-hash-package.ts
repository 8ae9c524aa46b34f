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
