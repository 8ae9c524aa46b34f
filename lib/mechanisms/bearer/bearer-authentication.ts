import { type Awaitable, andThen, recover } from '../../base/awaitable.js';
import { recordKey } from '../../base/ids.js';
import type { ComponentHost } from '../../base/options/component.js';
import { loadWithPeers } from '../../base/options/optional-peer.js';
import { quote } from '../../base/security-log.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import { type BuiltInMechanism, defineMechanism } from '../built-in-mechanism.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import type { LoginFacts, LoginDetails, MechanismCall } from '../contract/mechanism-call.js';
import { type MechanismTraits, TRAITS } from '../contract/mechanism-traits.js';
import { callOf } from '../contract/message-context.js';
import type { SecurityExchange } from '../contract/security-exchange.js';
import { withInterceptors } from '../interceptors/with-interceptors.js';
import { identityOf } from '../provider/claims-definition.js';
import { FixedParty } from '../provider/fixed-party.js';
import { warnOfUnreadGroups } from '../provider/groups-hint.js';
import { providerLogin } from '../provider/provider-login.js';
import { TokenRefusal } from '../provider/provider.js';
import type { AcceptedToken } from './accepted-token.js';
import { bearerChallenge, parseBearerHeader, scopeChallengeOf } from './bearer-header.js';
import { type BearerKeyOptions, parseKeyOptions, keyWarnings, hasKey } from './bearer-key-options.js';
import { type BearerAuthenticationOptions, parseBearerOptions, type TokenSettings } from './bearer-options.js';
import { ForeignToken } from './foreign-token.js';
import { type CachedToken, TokenCache } from './token-cache.js';
import { TokenVerifier } from './token-verifier.js';

interface Admission {
  readonly facts: LoginFacts;
  readonly cached: CachedToken | undefined;
}

type Outcome = Admission | TokenRefusal | { readonly fault: unknown };

/** Sessions and remember-me tokens store it. */
function apiParty(issuer: string, audience: readonly string[]): string {
  return `api:${recordKey('api', issuer, ...audience.toSorted()).slice(0, 22)}`;
}

class BearerAuthenticationMechanism implements HttpAuthenticationMechanism {
  readonly name: string;
  readonly [TRAITS]: MechanismTraits;
  private readonly cache: TokenCache | undefined;
  /** Whether the options make the same of a token in every request. */
  private readonly hasFixedOptions: boolean;

  constructor(
    private readonly settings: TokenSettings,
    private readonly verifier: Pick<TokenVerifier, 'verify'>,
    private readonly parties: FixedParty,
    outsideSource: string,
  ) {
    this.name = settings.name;
    this[TRAITS] = {
      outsideSource,
      parties,
      explainMissingRoles: (exchange, caller, roles): void =>
        warnOfUnreadGroups({ exchange, caller, roles }, settings.claimsDefinition, [this.acceptedIn(exchange)?.claims]),
    };
    this.cache = settings.cacheSize > 0 ? new TokenCache(settings.cacheSize) : undefined;
    const { callerNameClaim, callerGroupsClaim, groupsLookup } = settings.claimsDefinition;
    this.hasFixedOptions =
      !groupsLookup &&
      [callerNameClaim, callerGroupsClaim, settings.realmName].every(({ constant }) => constant !== undefined);
  }

  validateRequest(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const token = parseBearerHeader(request.getHeader('authorization'));
    // A credential that the application presents must not succeed on the strength of the header.
    if (token !== undefined && context.getAuthParameters().credential === undefined)
      return this.judge(token, response, context);
    if (!context.isProtected()) return context.doNothing();
    return andThen(this.settings.realmName(context), (realm) => {
      response.setHeader('WWW-Authenticate', bearerChallenge({ realm }));
      return context.responseUnauthorized();
    });
  }

  challenge(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    return this.validateRequest(request, response, context);
  }

  private judge(token: string, response: HttpResponse, context: HttpMessageContext): Awaitable<AuthenticationStatus> {
    const call = callOf(context);
    const { exchange } = call;
    const key = this.cache?.keyOf(token) ?? token;
    const cached = this.cache?.get(key);
    const login = cached?.login;
    if (login?.caller.mechanism !== call.mechanism || !exchange.application.takesProvidersWord())
      return this.judgeAnew(token, key, cached, response, context);
    return this.logIn(call, login.caller, login);
  }

  private judgeAnew(
    token: string,
    key: string,
    cached: CachedToken | undefined,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const call = callOf(context);
    const checks = call.exchange.note(this, () => new Map<string, Awaitable<Outcome>>());
    const check = checks.get(key) ?? this.check(token, key, cached, context);
    checks.set(key, check);
    return andThen(check, (outcome) => {
      if ('fault' in outcome) return callOf(context).postponeFault(outcome.fault);
      return andThen(this.settings.realmName(context), (realm) =>
        outcome instanceof TokenRefusal
          ? this.refuse(outcome, realm, response, context)
          : this.admit(outcome, realm, call),
      );
    });
  }

  private admit({ facts, cached }: Admission, realm: string, call: MechanismCall): AuthenticationStatus {
    const scopeChallenge = scopeChallengeOf(realm);
    if (!cached || !this.hasFixedOptions || !call.exchange.application.takesProvidersWord())
      return this.logIn(call, facts, { scopeChallenge });
    const caller = call.toCaller(facts);
    const result = CredentialValidationResult.valid({
      caller: Object.freeze(caller.principal),
      groups: caller.groups,
      identityStoreId: caller.source,
      callerUniqueId: caller.uniqueId,
    });
    cached.login = { caller, result, scopeChallenge };
    return this.logIn(call, caller, { scopeChallenge });
  }

  /** A wrapper may make a session or a remember-me token of this login, which must not count for its other tenants. */
  private logIn(call: MechanismCall, login: LoginFacts, details: LoginDetails): AuthenticationStatus {
    if (!call.startsLastingLogin) return call.logIn(login, details);
    return call.logIn(login, { ...details, session: { data: { party: this.parties.of() } } });
  }

  /** The request's token, if this mechanism has accepted it. */
  private acceptedIn(exchange: SecurityExchange): AcceptedToken | undefined {
    return exchange.note(this.verifier, () => {
      const token = parseBearerHeader(exchange.request.getHeader('authorization'));
      return token === undefined ? undefined : this.cache?.get(this.cache.keyOf(token))?.accepted;
    });
  }

  private refuse(
    outcome: TokenRefusal,
    realm: string,
    response: HttpResponse,
    context: HttpMessageContext,
  ): AuthenticationStatus {
    const call = callOf(context);
    const { exchange } = call;
    const { message } = outcome;
    const line = `The mechanism ${quote(this.name)} did not accept a token: ${outcome.message}.`;
    const refuse = (): string => {
      exchange.note(outcome, () => {
        exchange.application.log.warn(line);
        exchange.reportFailure(message);
      });
      return bearerChallenge({ realm, error: 'invalid_token' });
    };
    if (outcome instanceof ForeignToken && !context.isProtected()) return call.leaveToken(refuse);
    response.setHeader('WWW-Authenticate', refuse());
    return context.responseUnauthorized();
  }

  private check(
    accessToken: string,
    key: string,
    known: CachedToken | undefined,
    context: HttpMessageContext,
  ): Awaitable<Outcome> {
    // Whatever the order of the mechanisms: one that is not asked, or whose store is down, leaves its token to this one.
    if (!known && callOf(context).exchange.application.isOwnToken(accessToken))
      return new ForeignToken("it is another mechanism's key or token");
    const identify = (accepted: AcceptedToken): Awaitable<Outcome> => {
      const cached = known ?? this.cache?.add(key, accepted);
      const { claimsDefinition } = this.settings;
      const { issuer, subject, isClient, uniqueId, scopes } = accepted;
      const call = callOf(context);
      if (!cached) call.exchange.note(this.verifier, () => accepted);
      // What a lookup does to its claims must not reach the next request.
      const claims = cached && claimsDefinition.groupsLookup ? structuredClone(accepted.claims) : accepted.claims;
      return andThen(
        identityOf(claimsDefinition, context, { issuer, subject, isClient, claims, accessToken }, [claims]),
        (identity) => andThen(providerLogin(call, { ...identity, uniqueId }, scopes), (facts) => ({ facts, cached })),
      );
    };
    return recover(
      () => andThen(known?.accepted ?? this.verifier.verify(accessToken), identify),
      (fault) => (fault instanceof TokenRefusal ? fault : { fault }),
    );
  }
}

async function forProvider(
  options: BearerAuthenticationOptions,
  host: ComponentHost,
  path: string,
): Promise<HttpAuthenticationMechanism> {
  const settings = parseBearerOptions(options, path);
  if (options.algorithms !== undefined && settings.introspection?.always)
    host.log.warn(
      `${path}.algorithms has no effect, since with introspection.always no signature is checked here. Remove one of the two.`,
    );
  const { TokenVerifier } = await loadWithPeers('openid-client jose', path, () => import('./token-verifier.js'));
  const verifier = new TokenVerifier(settings, host.log);
  const { issuer, audience, tenants } = settings;
  const parties = new FixedParty(apiParty(issuer, audience), issuer, tenants, () => verifier.provider.metadata());
  return new BearerAuthenticationMechanism(settings, verifier, parties, tenants === undefined ? issuer : '*');
}

async function forKey(
  options: BearerKeyOptions,
  host: ComponentHost,
  path: string,
): Promise<HttpAuthenticationMechanism> {
  const settings = parseKeyOptions(options, path);
  for (const warning of keyWarnings(settings, path)) host.log.warn(warning);
  const { KeyVerifier } = await loadWithPeers('jose', path, () => import('./key-verifier.js'));
  const { source, issuer, key, audience = [] } = settings;
  const party = apiParty(JSON.stringify([source, issuer, key.export({ format: 'jwk' })]), audience);
  const parties = new FixedParty(party, source, undefined, () => Promise.resolve({ issuer: source }));
  return new BearerAuthenticationMechanism(settings, new KeyVerifier(settings), parties, source);
}

/** JWTs that you sign yourself, in the `Authorization` header. A bad token is 401 on a public route too. */
export function bearerAuthentication(options: BearerKeyOptions): BuiltInMechanism;
/** OAuth 2.0 access tokens in the `Authorization` header (RFC 6750). A bad token is 401 on a public route too. */
export function bearerAuthentication(options: BearerAuthenticationOptions): BuiltInMechanism;
export function bearerAuthentication(options: BearerAuthenticationOptions | BearerKeyOptions): BuiltInMechanism {
  return defineMechanism(
    options,
    async (host, path) => {
      const mechanism = await (hasKey(options) ? forKey(options, host, path) : forProvider(options, host, path));
      return withInterceptors(mechanism, { rememberMe: options.rememberMe }, path);
    },
    (path) => {
      const { name } = hasKey(options) ? parseKeyOptions(options, path) : parseBearerOptions(options, path);
      return { name, securityScheme: { type: 'http', scheme: 'bearer' }, grantsScopes: true };
    },
  );
}
