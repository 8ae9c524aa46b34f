import { hash, type JsonWebKey, type KeyObject, sign } from 'node:crypto';
import { promisify } from 'node:util';
import { randomId } from '../../base/ids.js';
import { parseJson, isJsonObject } from '../../base/json.js';
import { publicKeyOf, privateKeyOf } from '../../base/options/keys.js';
import { invalidOption } from '../../base/options/parse-options.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { SecurityServices } from '../contract/security-services.js';
import type { TokenSettings } from './token-options.js';

const CURVE_ALGORITHMS: Readonly<Record<string, string | undefined>> = {
  prime256v1: 'ES256',
  secp384r1: 'ES384',
  secp521r1: 'ES512',
};

const signOffThread = promisify(sign);

type PublishedKey = JsonWebKey & { readonly alg: string; readonly kid: string };

function algorithmOf({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): string | undefined {
  if (type === 'rsa') return (details?.modulusLength ?? 0) >= 2048 ? 'RS256' : undefined;
  return type === 'ed25519' ? 'EdDSA' : CURVE_ALGORITHMS[details?.namedCurve ?? ''];
}

function publish(given: string | Buffer | KeyObject, path: string): PublishedKey {
  const key = publicKeyOf(given, path);
  const alg = algorithmOf(key);
  if (alg === undefined)
    throw invalidOption(
      path,
      'must be an RSA key of 2048 bits or more, a P-256, P-384 or P-521 key, or an Ed25519 key',
    );
  const jwk = key.export({ format: 'jwk' });
  // RFC 7638. Node exports the required members and no others.
  const kid = hash('sha256', JSON.stringify(jwk, Object.keys(jwk).toSorted()), 'base64url');
  return { ...jwk, use: 'sig', alg, kid };
}

function encode(part: object): string {
  return Buffer.from(JSON.stringify(part)).toString('base64url');
}

function headerOf({ alg, kid }: PublishedKey): string {
  return encode({ alg, typ: 'at+jwt', kid });
}

/** The boot has made sure of `baseURL`. */
function issuerOf({ publicUrl }: SecurityServices): string {
  return (publicUrl.configured as URL).href.replace(/\/+$/, '');
}

/**
 * Signs access tokens as RFC 9068 says. Not with `jose`: the package's root must bundle without an optional peer, and
 * nothing here verifies a signature.
 */
export class JwtIssuer {
  /** The first is that of `signingKey`. */
  readonly keys: [PublishedKey, ...PublishedKey[]];
  private readonly signingKey: KeyObject;
  private readonly headers: readonly string[];
  private readonly audience: string | string[];

  constructor({ privateKey, audience }: NonNullable<TokenSettings['jwt']>, path: string) {
    const [first = '', ...others] = [privateKey].flat();
    const option = (index: number): string => `${path}.privateKey${Array.isArray(privateKey) ? `[${index}]` : ''}`;
    this.signingKey = privateKeyOf(first, option(0));
    this.keys = [publish(this.signingKey, option(0))];
    for (const [index, other] of others.entries()) {
      const key = publish(other, option(index + 1));
      // Those who check a token refuse a key set in which two keys match it.
      if (!this.keys.some(({ kid }) => kid === key.kid)) this.keys.push(key);
    }
    this.headers = this.keys.map(headerOf);
    this.audience = audience;
  }

  /** @param times In seconds since the epoch. */
  async sign(
    application: SecurityServices,
    id: string,
    caller: Caller,
    times: { iat: number; exp: number },
  ): Promise<string> {
    const claims = {
      iss: issuerOf(application),
      aud: this.audience,
      sub: caller.uniqueId ?? caller.name,
      // No client is authenticated, so the name that one gives itself must not be signed.
      client_id: caller.mechanism,
      ...times,
      jti: randomId(16),
      sid: id,
      auth_time: Math.floor(caller.authenticatedAt / 1000) || undefined,
      preferred_username: caller.name,
      source: caller.source,
      groups: caller.groups,
      roles: caller.roles,
      scope: caller.scopes.join(' ') || undefined,
    };
    const [published] = this.keys;
    const signed = `${headerOf(published)}.${encode(claims)}`;
    const digest = published.alg === 'EdDSA' ? null : `sha${published.alg.slice(2)}`;
    const signature = await signOffThread(digest, Buffer.from(signed), {
      key: this.signingKey,
      dsaEncoding: 'ieee-p1363',
    });
    return `${signed}.${signature.toString('base64url')}`;
  }

  /**
   * The pair that a token claims to be of, if it names this issuer and one of its keys. That proves nothing: the pair
   * has the digest of the whole token, which says more than its signature does.
   */
  idIn(application: SecurityServices, token: string): string | undefined {
    const [header = '', payload = ''] = token.split('.', 2);
    const claims = this.headers.includes(header) ? parseJson(Buffer.from(payload, 'base64url').toString()) : undefined;
    const isOurs = isJsonObject(claims) && claims.iss === issuerOf(application);
    return isOurs && typeof claims.sid === 'string' ? claims.sid : undefined;
  }
}
