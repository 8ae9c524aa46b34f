import { type Groups, toGroupList } from '../base/groups.js';
import { isJsonObject, type JsonObject } from '../base/json.js';
import type { OpenIdLogin } from '../context/openid/openid-login.js';
import type { Caller } from '../identity-stores/caller/caller.js';
import type { CallerFactory } from '../identity-stores/caller/caller-factory.js';
import { type Principal, toPrincipal } from '../identity-stores/caller/caller-principal.js';

/** Who a test runs as. A `Caller` is one too. */
export interface TestCaller {
  /** Becomes `Caller.name`. */
  readonly name: string;
  /** Default: none. */
  readonly groups?: Groups<string | number>;
  /** Exactly these roles. Default: the groups, which a request maps by `groupRoles` and `roleHierarchy`. */
  readonly roles?: Groups<string | number>;
  /** Default: none. */
  readonly scopes?: Groups;
  /** What `OpenIdContext` shows, in the ID token and as UserInfo; `sub` defaults to the name. Default: no OpenID login. */
  readonly claims?: JsonObject;
  /** Default: in a request, the first that the route accepts, an OpenID one first if there are claims; else `test`. */
  readonly mechanism?: string;
  /** Default: a `CallerPrincipal`. Its name must be `name`. */
  readonly principal?: Principal;
  /** Default: the issuer if there are claims, else `application`. */
  readonly source?: string;
  /** Default: the subject if there are claims, else none. */
  readonly uniqueId?: string | undefined;
  /** In milliseconds since the epoch. Default: now. */
  readonly authenticatedAt?: number;
  /** Default: false. */
  readonly remembered?: boolean;
}

/** A checked copy of a `TestCaller`. */
export interface StandIn {
  readonly mechanism: string | undefined;
  readonly openId: OpenIdLogin | undefined;
  toCaller(callers: CallerFactory, defaultMechanism?: string): Caller;
}

const FIELDS = 'name groups roles scopes claims mechanism principal source uniqueId authenticatedAt remembered'.split(
  ' ',
);
const ISSUER = 'https://issuer.invalid';
const LIFETIME_SECONDS = 3600;

function openIdLoginOf(name: string, claims: JsonObject, scopes: readonly string[]): OpenIdLogin {
  if (!isJsonObject(claims)) throw new TypeError("A test caller's claims must be an object.");
  const userInfo = { sub: name, ...structuredClone(claims) };
  const now = Math.floor(Date.now() / 1000);
  const identityClaims = { iss: ISSUER, iat: now, exp: now + LIFETIME_SECONDS, ...userInfo };
  const encoded = [{ alg: 'none' }, identityClaims].map((part) =>
    Buffer.from(JSON.stringify(part)).toString('base64url'),
  );
  return {
    tokenType: 'Bearer',
    accessToken: 'test-access-token',
    expiresIn: LIFETIME_SECONDS,
    accessExpiresAt: identityClaims.exp * 1000,
    identityToken: `${encoded.join('.')}.`,
    identityClaims,
    scope: scopes.join(' ') || 'openid',
    minValidity: 0,
    providerMetadata: { issuer: identityClaims.iss },
    storedValues: {},
    userInfo: () => Promise.resolve(userInfo),
  };
}

export function standInFor(given: TestCaller): StandIn {
  if (!isJsonObject(given as unknown)) throw new TypeError("A test caller is an object such as { name: 'ada' }.");
  const stray = Object.keys(given).find((field) => !FIELDS.includes(field));
  if (stray !== undefined) throw new TypeError(`A test caller has no ${stray}. Use one of: ${FIELDS.join(', ')}.`);
  const { name, claims, mechanism, authenticatedAt, remembered } = given;
  const principal = toPrincipal(given.principal ?? name);
  if (principal.name !== name) throw new TypeError("A test caller's name must be that of its principal.");
  const groups = toGroupList(given.groups);
  const scopes = toGroupList(given.scopes);
  const roles = given.roles === undefined ? undefined : toGroupList(given.roles);
  const openId = claims === undefined ? undefined : openIdLoginOf(name, claims, scopes);
  const { iss, sub } = (openId?.identityClaims ?? {}) as { iss?: string; sub?: string };
  const { source = iss, uniqueId = sub } = given;
  const facts = { principal, groups, scopes, source, uniqueId, authenticatedAt, remembered };
  return {
    mechanism,
    openId,
    toCaller(callers: CallerFactory, defaultMechanism: string = 'test'): Caller {
      const caller = callers.create({ ...facts, mechanism: mechanism ?? defaultMechanism });
      return roles ? Object.freeze({ ...caller, roles }) : caller;
    },
  };
}
