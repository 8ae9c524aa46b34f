import { SecurityConfigurationError } from '../../base/security-error.js';
import type { PasswordHashParameters } from './password-hash.js';
import {
  countRounds,
  isPbkdf2Algorithm,
  MAX_ROUNDS,
  MAX_SIZE_BYTES,
  MIN_SIZE_BYTES,
  PBKDF2_ALGORITHMS,
  type Pbkdf2Algorithm,
} from './pbkdf2-format.js';

/** How new hashes are made. */
export interface Pbkdf2Settings {
  readonly algorithm: Pbkdf2Algorithm;
  readonly iterations: number;
  readonly saltBytes: number;
  readonly keyBytes: number;
}

/** The javadoc's defaults, but for its 2048 iterations: 600,000 is OWASP's figure for SHA-256. */
export const DEFAULT_PBKDF2_SETTINGS: Pbkdf2Settings = Object.freeze({
  algorithm: 'PBKDF2WithHmacSHA256',
  iterations: 600_000,
  saltBytes: 32,
  keyBytes: 32,
});

const ALGORITHM = 'Pbkdf2PasswordHash.Algorithm';
const ITERATIONS = 'Pbkdf2PasswordHash.Iterations';
const SALT_SIZE = 'Pbkdf2PasswordHash.SaltSizeBytes';
const KEY_SIZE = 'Pbkdf2PasswordHash.KeySizeBytes';
const NAMES = [ALGORITHM, ITERATIONS, SALT_SIZE, KEY_SIZE];

function readNumber(name: string, value: unknown, minimum: number, maximum: number): number {
  const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
  if (typeof number === 'number' && Number.isInteger(number) && number >= minimum && number <= maximum) return number;
  throw new SecurityConfigurationError(`${name} must be a whole number from ${minimum} to ${maximum}.`);
}

/** `current` with the parameters applied. Settings whose hashes could not be verified are refused. */
export function applyPbkdf2Parameters(current: Pbkdf2Settings, parameters: PasswordHashParameters): Pbkdf2Settings {
  if (typeof parameters !== 'object' || parameters === null || Symbol.iterator in parameters) {
    throw new SecurityConfigurationError(`The parameters must be a plain object, like { '${ITERATIONS}': 600000 }.`);
  }
  const unknown = Object.keys(parameters).find((name) => !NAMES.includes(name));
  if (unknown !== undefined) {
    throw new SecurityConfigurationError(`${unknown} is not a parameter. Use one of: ${NAMES.join(', ')}.`);
  }
  const algorithm = parameters[ALGORITHM] ?? current.algorithm;
  if (!isPbkdf2Algorithm(algorithm)) {
    throw new SecurityConfigurationError(`${ALGORITHM} must be one of: ${Object.keys(PBKDF2_ALGORITHMS).join(', ')}.`);
  }
  const iterations = readNumber(ITERATIONS, parameters[ITERATIONS] ?? current.iterations, 1024, MAX_ROUNDS);
  const saltBytes = readNumber(SALT_SIZE, parameters[SALT_SIZE] ?? current.saltBytes, MIN_SIZE_BYTES, MAX_SIZE_BYTES);
  const keyBytes = readNumber(KEY_SIZE, parameters[KEY_SIZE] ?? current.keyBytes, MIN_SIZE_BYTES, MAX_SIZE_BYTES);
  if (countRounds(algorithm, iterations, keyBytes) > MAX_ROUNDS) {
    throw new SecurityConfigurationError(
      `${ITERATIONS} and ${KEY_SIZE} together ask for more than ${MAX_ROUNDS} rounds. Lower one of them.`,
    );
  }
  return { algorithm, iterations, saltBytes, keyBytes };
}
