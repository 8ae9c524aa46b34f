import type { JsonObject } from '../../base/json.js';
import { JwtClaims } from './jwt-claims.js';
import type { OpenIdLogin } from './openid-login.js';
import { Scope } from './scope.js';
import type { AccessToken, IdentityToken } from './tokens.js';

// The tokens' text is held in closures alone, which neither util.inspect nor JSON.stringify can see.

function endOf(claims: JsonObject | undefined): number | undefined {
  return typeof claims?.exp === 'number' ? claims.exp * 1000 : undefined;
}

function isNear(end: number | undefined, { minValidity }: OpenIdLogin): boolean {
  return end !== undefined && Date.now() + minValidity >= end;
}

export function accessTokenOf(login: OpenIdLogin): AccessToken {
  const { accessClaims: claims } = login;
  return {
    getToken: () => login.accessToken,
    isJWT: () => claims !== undefined,
    getJwtClaims: () => (claims ? new JwtClaims(claims) : JwtClaims.NONE),
    getClaims: () => structuredClone(claims ?? {}),
    getClaim: (key) => (claims && Object.hasOwn(claims, key) ? structuredClone(claims[key]) : undefined),
    getExpirationTime: () => login.expiresIn,
    isExpired: () => isNear(login.accessExpiresAt ?? endOf(claims), login),
    getScope: () => Scope.parse(login.scope),
    getType: () => (login.tokenType.toUpperCase() === 'MAC' ? 'MAC' : 'BEARER'),
  };
}

export function identityTokenOf(login: OpenIdLogin): IdentityToken {
  return {
    getToken: () => login.identityToken,
    getJwtClaims: () => new JwtClaims(login.identityClaims),
    getClaims: () => structuredClone(login.identityClaims),
    isExpired: () => isNear(endOf(login.identityClaims), login),
  };
}
