import { MissingHashPackageError } from '../missing-hash-package.js';

/** Loads an optional peer when a stored hash first needs it. A package without its platform's binary is missing too. */
export async function loadHashingPackage<T>(name: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    throw new MissingHashPackageError(name, cause);
  }
}
