import { recordKey } from '../../base/ids.js';
import type { JsonObject } from '../../base/json.js';
import { quote } from '../../base/security-log.js';
import type { LoginFacts, MechanismCall } from '../contract/mechanism-call.js';
import { groupsIn, nameIn } from '../provider/claim-values.js';
import { identityOf } from '../provider/claims-definition.js';
import { providerLogin } from '../provider/provider-login.js';
import type { OpenIdSettings } from './openid-schema.js';
import type { ProviderClient, TokenResponse } from './provider-client.js';
import { UserInfoDenial } from './provider-failure.js';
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
  readonly facts: LoginFacts;
  readonly stored: StoredTokens;
  /** By which a back-channel logout finds the session. */
  readonly tags: readonly string[];
  /** The one among them that a refresh may change. */
  readonly sidTag: string | undefined;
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

/**
 * Whether a login can do without a UserInfo that refuses its access token: the tokens name the caller, and either list
 * no groups in so many words, or the access token is a sound one, for another API.
 */
async function tokensSuffice(
  call: MechanismCall,
  { claimsDefinition }: OpenIdSettings,
  accessClaims: JsonObject | undefined,
  identityClaims: JsonObject,
): Promise<boolean> {
  const namePath = await claimsDefinition.callerNameClaim(call);
  if ((nameIn(accessClaims ?? {}, namePath) ?? nameIn(identityClaims, namePath)) === undefined) return false;
  return (
    accessClaims !== undefined || groupsIn(identityClaims, await claimsDefinition.callerGroupsClaim(call))?.length === 0
  );
}

/** Verifies a token response, and finds its caller in the claims (§2.4.4.3). */
export async function acceptTokens(
  call: MechanismCall,
  settings: OpenIdSettings,
  client: ProviderClient,
  response: TokenResponse,
  occasion: Occasion,
): Promise<AcceptedTokens> {
  const { accessToken, expiresIn } = response;
  const { issuer, subject, identityToken, identityClaims } = await identityClaimsOf(client, response, occasion);
  const accessClaims = await verifiedAccessClaims(client, accessToken, issuer);

  let userInfo: JsonObject | undefined;
  const askUserInfo = async (): Promise<JsonObject | undefined> => {
    if (!(await settings.useUserInfo(call))) return undefined;
    try {
      return (userInfo = await client.userInfo(accessToken, { issuer, subject, identityClaims }));
    } catch (error) {
      if (error instanceof UserInfoDenial && (await tokensSuffice(call, settings, accessClaims, identityClaims)))
        return undefined;
      throw error;
    }
  };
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
  if (refreshToken === undefined && (await settings.tokenAutoRefresh(call))) {
    call.exchange.application.log.warnOnce(
      `no refresh token ${settings.name}`,
      `The mechanism ${quote(settings.name)} has tokenAutoRefresh, but the provider gave no refresh token, so a session ends when its tokens expire. Add offline_access to scope, or allow refresh tokens for this client at the provider.`,
    );
  }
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
  const sidTag = typeof sid === 'string' ? logoutTag(client, issuer, 'sid', sid) : undefined;
  return {
    facts: await providerLogin(call, identity, Object.freeze([...new Set(scope.split(' ').filter(Boolean))])),
    stored: {
      v: 1,
      client: client.id,
      accessDueAt: accessExpiresAt === undefined ? undefined : dueAt(accessExpiresAt),
      identityDueAt: isFresh ? dueAt((identityClaims.exp as number) * 1000) : undefined,
      generation: occasion.previous ? occasion.generation + 1 : 0,
      sealed: sealTokens(call.exchange.application.sealer, tokens),
    },
    tags: [logoutTag(client, issuer, 'sub', subject), sidTag ?? logoutTag(client, issuer, 'sub without sid', subject)],
    sidTag,
  };
}
