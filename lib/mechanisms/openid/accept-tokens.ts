import type { MessageContext } from '../../authentication/message-context.js';
import type { CallerFacts } from '../../caller/caller-factory.js';
import type { JsonObject } from '../../openid-context/openid-login.js';
import { recordKey } from '../../sessions/record-keys.js';
import { identityOf } from '../provider/claims-definition.js';
import { providerLogin } from '../provider/provider-login.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClient, TokenResponse } from './provider-client.js';
import { sealTokens, type StoredTokens, type Tokens } from './stored-tokens.js';
import { demand, verifiedAccessClaims, verifyIdentityToken } from './token-checks.js';

/** What a token response answers: a login, or the refresh of earlier tokens. */
export type Occasion =
  | {
      readonly nonce: string | undefined;
      readonly scope: string;
      readonly originalRequest: string;
      readonly previous?: undefined;
    }
  | { readonly previous: Tokens; readonly generation: number };

export interface AcceptedTokens {
  readonly facts: Omit<CallerFacts, 'mechanism'>;
  readonly stored: StoredTokens;
  /** By which a back-channel logout finds the session. */
  readonly tags: readonly string[];
}

/** A provider whose tokens are born expired is not asked again for each request. */
const MIN_REFRESH_INTERVAL_MS = 1000;

export function logoutTag(
  client: ProviderClient,
  issuer: string,
  claim: 'sid' | 'sub' | 'sub without sid',
  value: string,
): string {
  return recordKey('openid logout', issuer, client.clientId, claim, value);
}

async function identityClaimsOf(
  client: ProviderClient,
  response: TokenResponse,
  occasion: Occasion,
): Promise<Pick<Tokens, 'issuer' | 'subject' | 'identityToken' | 'identityClaims'>> {
  const { identityToken, accessToken } = response;
  const { previous } = occasion;
  if (identityToken === undefined && previous) return previous;
  demand(identityToken !== undefined, 'the token endpoint gave no ID token');
  const { issuer, subject, claims } = await verifyIdentityToken(client, identityToken, accessToken);
  if (occasion.previous) {
    demand(
      issuer === occasion.previous.issuer && subject === occasion.previous.subject,
      'the refreshed ID token has another issuer or subject (sub)',
    );
    demand(
      claims.nonce === undefined || claims.nonce === occasion.previous.identityClaims.nonce,
      'the refreshed ID token has another nonce',
    );
  } else {
    demand(occasion.nonce === undefined || claims.nonce === occasion.nonce, "the ID token's nonce is not this login's");
  }
  return { issuer, subject, identityToken, identityClaims: claims };
}

/** Verifies a token response, and finds its caller in the claims (§2.4.4.3). */
export async function acceptTokens(
  call: MessageContext,
  settings: OpenIdSettings,
  client: ProviderClient,
  response: TokenResponse,
  occasion: Occasion,
): Promise<AcceptedTokens> {
  const { accessToken, expiresIn } = response;
  const { issuer, subject, identityToken, identityClaims } = await identityClaimsOf(client, response, occasion);
  const accessClaims = await verifiedAccessClaims(client, accessToken, issuer);

  let userInfo: JsonObject | undefined;
  const askUserInfo = async (): Promise<JsonObject | undefined> =>
    (userInfo = (await settings.useUserInfo(call)) ? await client.userInfo(accessToken, subject) : undefined);
  // An ID token that a refresh did not replace is older than what UserInfo says now.
  const isFresh = response.identityToken !== undefined;
  const sources = [accessClaims ?? {}, ...(isFresh ? [identityClaims, askUserInfo] : [askUserInfo, identityClaims])];
  const identity = await identityOf(
    settings.claimsDefinition,
    call,
    { issuer, subject, accessToken, claims: identityClaims, isStale: !isFresh },
    sources,
  );

  const now = Date.now();
  const earlier = occasion.previous ?? occasion;
  const scope = response.scope ?? earlier.scope;
  const minValidity = await settings.tokenMinValidity(call);
  const accessEnd = typeof accessClaims?.exp === 'number' ? accessClaims.exp * 1000 : undefined;
  const accessExpiresAt = expiresIn === undefined ? accessEnd : now + expiresIn * 1000;
  const dueAt = (end: number): number =>
    Math.max(end - Math.min(minValidity, (end - now) / 2), occasion.previous ? now + MIN_REFRESH_INTERVAL_MS : 0);
  const refreshToken = response.refreshToken ?? occasion.previous?.refreshToken;
  const { originalRequest } = earlier;
  const tokens = {
    issuer,
    subject,
    accessToken,
    accessClaims,
    expiresIn,
    accessExpiresAt,
    identityToken,
    identityClaims,
    refreshToken,
    scope,
    minValidity,
    userInfo,
    originalRequest,
  };
  const { sid } = identityClaims;
  return {
    facts: await providerLogin(call.exchange, identity, Object.freeze([...new Set(scope.split(' ').filter(Boolean))])),
    stored: {
      v: 1,
      client: client.id,
      accessDueAt: accessExpiresAt === undefined ? undefined : dueAt(accessExpiresAt),
      identityDueAt: isFresh ? dueAt((identityClaims.exp as number) * 1000) : undefined,
      generation: occasion.previous ? occasion.generation + 1 : 0,
      sealed: sealTokens(call.exchange.application.sealer, tokens),
    },
    tags: [
      logoutTag(client, issuer, 'sub', subject),
      typeof sid === 'string'
        ? logoutTag(client, issuer, 'sid', sid)
        : logoutTag(client, issuer, 'sub without sid', subject),
    ],
  };
}
