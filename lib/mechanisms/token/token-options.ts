import type { KeyObject } from 'node:crypto';
import { types } from 'node:util';
import * as v from 'valibot';
import { type MechanismOptions, mechanismEntries } from '../../base/options/mechanism-options.js';
import { optionsObject, nonEmptyText, wholeNumber, parseOptions } from '../../base/options/parse-options.js';

/** Makes access tokens JWTs (RFC 9068). It needs the option `baseURL`, which is their issuer. */
export interface JwtAccessTokenOptions {
  /**
   * An RSA, EC or Ed25519 key, as PEM text or a `KeyObject`. To rotate, give a list: the first key signs, and all are
   * published and accepted. A public key will do for all but the first.
   */
  privateKey: string | Buffer | KeyObject | readonly (string | Buffer | KeyObject)[];
  /** The tokens' `aud`: the APIs that they are for. */
  audience: string | readonly string[];
}

/** The options of `tokenAuthentication`. */
export interface TokenAuthenticationOptions extends MechanismOptions {
  /** Default: `token`. */
  name?: string;
  /** How long an access token lasts. Default: 900. */
  accessSeconds?: number;
  /** How long the login lasts, however often it is refreshed. Default: 2592000, which is 30 days. */
  refreshSeconds?: number;
  /** For how long a used refresh token gets the same new pair again, up to 300. Later it ends the login. Default: 30. */
  graceSeconds?: number;
  /** Default: access tokens are opaque. */
  jwt?: JwtAccessTokenOptions;
}

const AUDIENCE = 'must be a string or a list of at least one';
const KEYS = 'must be a key or a list of at least one';

function isKey(value: unknown): boolean {
  return typeof value === 'string' || Buffer.isBuffer(value) || types.isKeyObject(value);
}

const schema = optionsObject({
  ...mechanismEntries,
  name: v.optional(nonEmptyText, 'token'),
  accessSeconds: v.optional(wholeNumber(1), 900),
  refreshSeconds: v.optional(wholeNumber(1), 30 * 86_400),
  graceSeconds: v.optional(wholeNumber(0, 300), 30),
  jwt: v.optional(
    optionsObject({
      privateKey: v.custom<JwtAccessTokenOptions['privateKey']>(
        (value) => (Array.isArray(value) ? value.length > 0 && value.every(isKey) : isKey(value)),
        KEYS,
      ),
      audience: v.union([nonEmptyText, v.pipe(v.array(nonEmptyText), v.nonEmpty(AUDIENCE))], AUDIENCE),
    }),
  ),
});

export type TokenSettings = v.InferOutput<typeof schema>;

export function parseTokenOptions(options: TokenAuthenticationOptions, path: string): TokenSettings {
  return parseOptions(schema, options, path);
}
