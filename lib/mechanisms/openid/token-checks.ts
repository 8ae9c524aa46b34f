import { createHash } from 'node:crypto';
import type { JsonObject } from '../../base/json.js';
import { TokenRefusal, type VerifiedToken } from '../provider/provider.js';
import { ASYMMETRIC_ALGORITHMS } from '../provider/signature-algorithms.js';
import type { ProviderClient } from './provider-client.js';

const SKEW_SECONDS = 60;

export function demand(condition: boolean, fault: string): asserts condition {
  if (!condition) throw new TokenRefusal(fault);
}

/** The checks that an ID token and a logout token share (OpenID Connect Core §3.1.3.7). */
export async function verifyForClient(
  client: ProviderClient,
  token: string,
  kind: 'ID token' | 'logout token',
): Promise<VerifiedToken> {
  const verified = await client.provider.verify(token, {
    ...(await client.signatureChecks()),
    requiresExpiry: kind === 'ID token',
  });
  const { aud, azp, iat } = verified.claims;
  const audiences = [aud].flat();
  demand(audiences.includes(client.clientId), `the ${kind}'s audience (aud) is not this client`);
  demand(
    azp === undefined ? audiences.length === 1 || kind !== 'ID token' : azp === client.clientId,
    `the ${kind}'s authorized party (azp) is not this client`,
  );
  demand(
    typeof iat === 'number' && iat <= Date.now() / 1000 + SKEW_SECONDS,
    `the ${kind}'s iat is missing or in the future. Check this server's clock`,
  );
  return verified;
}

function halfHash(token: string, algorithm: string): string {
  const digest = createHash(`sha${/^[RPEH]S(\d+)$/.exec(algorithm)?.[1] ?? 512}`)
    .update(token)
    .digest();
  return digest.subarray(0, digest.length / 2).toString('base64url');
}

export async function verifyIdentityToken(
  client: ProviderClient,
  token: string,
  accessToken: string,
): Promise<VerifiedToken & { subject: string }> {
  const verified = await verifyForClient(client, token, 'ID token');
  const { sub, at_hash: hash, events } = verified.claims;
  demand(typeof sub === 'string' && sub.trim() !== '', 'the ID token has no subject (sub)');
  demand(
    events === undefined && !/(at|logout)\+jwt$/i.test(verified.header.typ ?? ''),
    'the ID token is another kind of token',
  );
  demand(
    hash === undefined || hash === halfHash(accessToken, verified.header.alg),
    "the ID token's at_hash is not the access token's",
  );
  return { ...verified, subject: sub };
}

/** An access token is the API's business. Its claims count only if they verify, and else it is opaque. */
export async function verifiedAccessClaims(
  client: ProviderClient,
  token: string,
  issuer: string,
): Promise<JsonObject | undefined> {
  if (token.split('.').length !== 3) return undefined;
  try {
    const verified = await client.provider.verify(token, {
      algorithms: ASYMMETRIC_ALGORITHMS,
      isAccessToken: true,
      refetchesKeys: false,
    });
    return verified.issuer === issuer ? verified.claims : undefined;
  } catch (error) {
    if (error instanceof TokenRefusal) return undefined;
    throw error;
  }
}
