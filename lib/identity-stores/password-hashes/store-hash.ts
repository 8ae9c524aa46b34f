import type { Type } from '@nestjs/common';
import * as v from 'valibot';
import type { ComponentHost } from '../../base/options/component.js';
import { storeOption } from '../../base/options/dynamic-option.js';
import { invalidOption } from '../../base/options/parse-options.js';
import { describeError } from '../../base/security-log.js';
import type { PasswordHashParameters, PasswordHash } from './password-hash.js';
import { Pbkdf2PasswordHash } from './pbkdf2-password-hash.js';

const parameters = v.pipe(
  v.custom<object>(
    (value) => typeof value === 'object' && value !== null && !(Symbol.iterator in value),
    "must be a plain object, like { 'Pbkdf2PasswordHash.Iterations': 600000 }",
  ),
  v.transform((value) => value as Record<string, unknown>),
  v.record(v.string(), storeOption('hashAlgorithmParameters', v.union([v.string(), v.number()]))),
  v.transform((readers): PasswordHashParameters =>
    Object.fromEntries(Object.entries(readers).map(([name, read]) => [name, read()])),
  ),
);

/** The schema entries of `hashAlgorithm` and `hashAlgorithmParameters`, to spread into a store's own. */
export const storeHashEntries = {
  hashAlgorithm: v.optional(
    v.custom<Type<PasswordHash> | PasswordHash>(
      (value) => typeof value === 'function' || (typeof value === 'object' && value !== null),
      'must be a PasswordHash class or instance',
    ),
  ),
  hashAlgorithmParameters: v.optional(storeOption('hashAlgorithmParameters', parameters), {}),
};

type HashSettings = v.InferOutput<v.ObjectSchema<typeof storeHashEntries, undefined>>;

/** A store's own hash, initialized with its parameters (§3.4.2). */
export async function createStoreHash(
  host: ComponentHost,
  path: string,
  settings: HashSettings,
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
