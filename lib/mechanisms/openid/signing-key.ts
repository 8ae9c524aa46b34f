import { importJWK } from 'jose';
import { createHash, createPrivateKey, type JsonWebKey, KeyObject, type webcrypto, X509Certificate } from 'node:crypto';
import { types } from 'node:util';
import { invalidOption } from '../../base/options/parse-options.js';
import type { OpenIdSettings } from './openid-schema.js';

const CURVE_ALGORITHMS: Record<string, string | undefined> = {
  'P-256': 'ES256',
  'P-384': 'ES384',
  'P-521': 'ES512',
  Ed25519: 'Ed25519',
};

/** The client's `privateKey`, and how its assertions are made. */
export interface SigningKey {
  readonly key: webcrypto.CryptoKey;
  readonly kid?: string;
  readonly audience: 'issuer' | 'tokenEndpoint' | undefined;
  /** The header that names the key's certificate. */
  readonly thumbprint: Readonly<Record<string, string>> | undefined;
}

async function importKey(
  { privateKey, privateKeyId }: OpenIdSettings,
  path: string,
): Promise<Pick<SigningKey, 'key' | 'kid'>> {
  if (types.isCryptoKey(privateKey)) return { key: privateKey, kid: privateKeyId };
  try {
    const given = (typeof privateKey === 'string' ? {} : privateKey) as { alg?: string; kid?: string };
    const keyObject =
      privateKey instanceof KeyObject
        ? privateKey
        : createPrivateKey(
            typeof privateKey === 'string' ? privateKey : { key: privateKey as JsonWebKey, format: 'jwk' },
          );
    const jwk = keyObject.export({ format: 'jwk' });
    if (jwk.d === undefined) throw new TypeError('not a private key');
    const key = await importJWK(jwk, given.alg ?? CURVE_ALGORITHMS[jwk.crv ?? ''] ?? 'RS256');
    return { key: key as webcrypto.CryptoKey, kid: privateKeyId ?? given.kid };
  } catch {
    throw invalidOption(
      `${path}.privateKey`,
      'must be an RSA, EC or Ed25519 private key, as PEM text, a JWK or a key object',
    );
  }
}

function certificateOf(key: webcrypto.CryptoKey, pem: string, path: string): X509Certificate {
  let certificate: X509Certificate;
  try {
    certificate = new X509Certificate(pem);
  } catch {
    throw invalidOption(path, 'must be an X.509 certificate, as PEM text');
  }
  if (!certificate.checkPrivateKey(KeyObject.from(key)))
    throw invalidOption(path, 'is not the certificate of privateKey');
  return certificate;
}

export async function importSigningKey(settings: OpenIdSettings, path: string): Promise<SigningKey | undefined> {
  if (settings.privateKey === undefined) return undefined;
  const imported = await importKey(settings, path);
  const { audience, certificate, thumbprintHeader = 'x5t#S256' } = settings.clientAssertion ?? {};
  if (certificate === undefined) return { ...imported, audience, thumbprint: undefined };
  const { raw } = certificateOf(imported.key, certificate, `${path}.clientAssertion.certificate`);
  const digest = createHash(thumbprintHeader === 'x5t' ? 'sha1' : 'sha256')
    .update(raw)
    .digest('base64url');
  return { ...imported, audience, thumbprint: { [thumbprintHeader]: digest } };
}
