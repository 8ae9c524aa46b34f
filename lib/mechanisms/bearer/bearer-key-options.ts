import { createPublicKey, createSecretKey, KeyObject } from 'node:crypto';
import * as v from 'valibot';
import { isJsonObject } from '../../base/json.js';
import { isPem, publicKeyOf } from '../../base/options/keys.js';
import type { MechanismOptions } from '../../base/options/mechanism-options.js';
import { optionsObject, nonEmptyText, invalidOption, parseOptions } from '../../base/options/parse-options.js';
import { type BearerAuthenticationOptions, tokenEntries, audienceSchema } from './bearer-options.js';

/** The options of `bearerAuthentication` for JWTs that you sign yourself, as with `@nestjs/jwt`. */
export interface BearerKeyOptions
  extends
    MechanismOptions,
    Pick<
      BearerAuthenticationOptions,
      'name' | 'audienceClaim' | 'claimsDefinition' | 'maxTokenLength' | 'cacheSize' | 'realmName' | 'rememberMe'
    > {
  /** An HMAC secret, or a public key as PEM or a `KeyObject`. */
  key: string | Buffer | KeyObject;
  /** Each must suit the key. Default: `HS256` for a secret, `RS256` for RSA, or the one of the key's curve. */
  algorithms?: readonly string[];
  /** The `iss` that a token must have. Default: it is not checked. */
  issuer?: string;
  /** A token must name it, or one of the list. Default: it is not checked, and the boot warns. */
  audience?: string | readonly string[];
  /** `Caller.source`. Give your identity store's id if `sub` is a user's id in that store. Default: `name`. */
  source?: string;
}

const KEY = 'must be an HMAC secret or a public key: a string, a Buffer or a KeyObject';
const CURVES: Readonly<Record<string, string>> = { prime256v1: 'ES256', secp384r1: 'ES384', secp521r1: 'ES512' };

const schema = optionsObject({
  ...tokenEntries,
  key: v.custom<BearerKeyOptions['key']>(
    (key) => (typeof key === 'string' || Buffer.isBuffer(key) ? key.length > 0 : key instanceof KeyObject),
    KEY,
  ),
  algorithms: v.optional(v.pipe(v.array(v.string()), v.nonEmpty('must not be empty'))),
  issuer: v.optional(nonEmptyText),
  audience: v.optional(audienceSchema),
  source: v.optional(nonEmptyText),
});

export interface KeySettings extends Omit<v.InferOutput<typeof schema>, 'key' | 'algorithms' | 'source'> {
  readonly key: KeyObject;
  readonly algorithms: string[];
  readonly source: string;
}

export function hasKey(options: BearerAuthenticationOptions | BearerKeyOptions): options is BearerKeyOptions {
  return isJsonObject(options) && 'key' in options;
}

function isDer(key: Buffer): boolean {
  return (['spki', 'pkcs1'] as const).some((type) => {
    try {
      return Boolean(createPublicKey({ key, format: 'der', type }));
    } catch {
      return false;
    }
  });
}

/** Whoever knows a public key could sign with it, were it taken for a secret. */
function isPublicKeyInDisguise(bytes: Buffer): boolean {
  const text = bytes.toString();
  const decoded = Buffer.from(text.replaceAll('\\n', ''), 'base64');
  return (
    /"kty"\s*:|^(ssh|ecdsa-sha2)-\w+ AAAA/.test(text) || isPem(decoded.toString()) || isDer(bytes) || isDer(decoded)
  );
}

function keyOf(key: BearerKeyOptions['key'], path: string): KeyObject {
  if (key instanceof KeyObject && key.type !== 'secret') return publicKeyOf(key, path);
  const bytes = key instanceof KeyObject ? key.export() : Buffer.from(key);
  if (isPem(bytes.toString())) return publicKeyOf(bytes, path);
  if (bytes.length === 0) throw invalidOption(path, KEY);
  if (isPublicKeyInDisguise(bytes))
    throw invalidOption(path, 'is a key in another form than PEM. Give it as PEM, or as a result of createPublicKey()');
  return createSecretKey(bytes);
}

/** The default comes first. */
function algorithmsOf({ type, asymmetricKeyType: kind, asymmetricKeyDetails: details }: KeyObject): string[] {
  const family = (name: string): string[] => [256, 384, 512].map((bits) => name + bits);
  if (type === 'secret') return family('HS');
  if (kind === 'rsa' && (details?.modulusLength ?? 0) >= 2048) return [...family('RS'), ...family('PS')];
  if (kind === 'ed25519') return ['EdDSA', 'Ed25519'];
  const ofCurve = CURVES[details?.namedCurve ?? ''];
  return ofCurve ? [ofCurve] : [];
}

export function parseKeyOptions(options: BearerKeyOptions, path: string): KeySettings {
  const settings = parseOptions(schema, options, path);
  const key = keyOf(settings.key, `${path}.key`);
  const possible = algorithmsOf(key);
  if (possible.length === 0)
    throw invalidOption(`${path}.key`, 'must be RSA of at least 2048 bits, P-256, P-384, P-521 or Ed25519');
  const { algorithms = possible.slice(0, 1), source = settings.name } = settings;
  if (!algorithms.every((algorithm) => possible.includes(algorithm))) {
    const kind = key.type === 'secret' ? 'a secret, since it is not PEM' : 'a public key';
    throw invalidOption(`${path}.algorithms`, `must be among ${possible.join(', ')}: the key is ${kind}`);
  }
  if (options.audienceClaim !== undefined && !settings.audience)
    throw invalidOption(`${path}.audienceClaim`, 'needs audience');
  return { ...settings, key, algorithms, source };
}

export function* keyWarnings({ key, audience }: KeySettings, path: string): Generator<string> {
  if (!audience)
    yield `${path} has a key and no audience, so any token signed with that key logs in, a refresh token too. Sign access tokens with an audience, and set the option audience.`;
  if ((key.symmetricKeySize ?? Infinity) < 32)
    yield `${path}.key has less than 32 bytes, so anyone who has one token can try to guess it. Make one with: openssl rand -base64 32`;
}
