import type { ComponentHost } from '../../base/options/component.js';
import { invalidOption } from '../../base/options/parse-options.js';
import { describeError } from '../../base/security-log.js';
import type { PasswordHash } from '../password-hashes/password-hash.js';
import { Pbkdf2PasswordHash } from '../password-hashes/pbkdf2-password-hash.js';
import type { TableStoreSettings } from './table-store-options.js';

/** A store's own hash, initialized with its parameters (§3.4.2). */
export async function createStoreHash(
  host: ComponentHost,
  path: string,
  settings: TableStoreSettings,
): Promise<PasswordHash> {
  const { hashAlgorithm = new Pbkdf2PasswordHash() } = settings;
  const hash: PasswordHash =
    typeof hashAlgorithm === 'function' ? await host.create(hashAlgorithm, `${path}.hashAlgorithm`) : hashAlgorithm;
  if (typeof hash.generate !== 'function' || typeof hash.verify !== 'function') {
    throw invalidOption(`${path}.hashAlgorithm`, 'is not a PasswordHash: give it generate() and verify() methods');
  }
  const parameters = settings.hashAlgorithmParameters();
  if (typeof hash.initialize !== 'function' && Object.keys(parameters).length > 0) {
    host.log.warn(`${path}.hashAlgorithmParameters has no effect: its hashAlgorithm has no initialize() method.`);
  }
  try {
    await hash.initialize?.(parameters);
  } catch (error) {
    throw invalidOption(`${path}.hashAlgorithmParameters`, `is refused: ${describeError(error).replace(/\.$/, '')}`);
  }
  return hash;
}
