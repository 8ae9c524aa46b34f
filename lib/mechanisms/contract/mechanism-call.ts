import type { Awaitable } from '../../base/awaitable.js';
import type { Groups } from '../../base/groups.js';
import type { JsonObject } from '../../base/json.js';
import type { AuthenticationParameters } from '../../context/authentication-parameters.js';
import type { Principal } from '../../identity-stores/caller/caller-principal.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import type { ProviderIdentity } from '../../identity-stores/provider-credential.js';
import type { OpenSession } from '../../state/sessions/browser-session.js';
import type { Moment } from '../../state/sessions/moment.js';
import type { HttpMessageContext } from './http-message-context.js';
import type { SecurityExchange } from './security-exchange.js';

/** Whom a mechanism has found. The caller's roles follow from the groups. */
export interface LoginFacts {
  /** The caller, or just their name. */
  readonly principal: Principal | string;
  /** Default: none. */
  readonly groups?: Groups<string | number> | undefined;
  /** Who vouches for the name. Two sources may each have a caller of one name. Default: `application`. */
  readonly source?: string | undefined;
  /** An id that outlasts a change of the name. Default: none. */
  readonly uniqueId?: string | undefined;
  /** The address that the source gives for the caller. Login steps see it, and nothing keeps it. Default: none. */
  readonly email?: string | undefined;
  /** Whether the source says that the caller has proved that address. Default: false. */
  readonly emailVerified?: boolean | undefined;
  /** For `@ScopesAllowed`. Default: none. */
  readonly scopes?: Groups | undefined;
  /** When the caller last proved who they are. Default: now. */
  readonly authenticatedAt?: number | undefined;
}

/** What goes with a login. A mechanism only asks: the login gate does the keeping. */
export interface LoginDetails {
  /** What a session starts with, if the login gets one. `StoredLogins.endTagged` finds it by its `tags`. */
  readonly session?:
    | { readonly data?: JsonObject | undefined; readonly dialog?: JsonObject; readonly tags?: readonly string[] }
    | undefined;
  /** Where the browser is sent once the login is kept. Default: the request goes on. */
  readonly continueAt?: string | undefined;
  /** What `authenticate({ rememberMe })` said when this login began, in an earlier request. */
  readonly rememberMe?: boolean | undefined;
  /** When the proof was checked, if an earlier call did that. A revocation since then undoes the login. */
  readonly began?: Moment;
  /** The stores' answer, if it was kept from an earlier request. A wrapper's own login takes its source from it. */
  readonly result?: CredentialValidationResult;
  /** Gives the `WWW-Authenticate` value of a 403, for the scopes that the resource asks for. */
  readonly scopeChallenge?: (scopes: readonly string[]) => string;
}

/** One call to a mechanism, with what the specification's `HttpMessageContext` lacks. `callOf` gives it. */
export interface MechanismCall extends HttpMessageContext {
  /** The request, and through it the application. */
  readonly exchange: SecurityExchange;
  /** The name of the listed mechanism that is being called. Inside a wrapper, that is the wrapper's. */
  readonly mechanism: string;
  /** Whether that is a mechanism of the application's, rather than a result of `defineMechanism`. */
  readonly isWrapped: boolean;
  /** Given only within `SecurityContext.authenticate`. */
  readonly parameters?: AuthenticationParameters | undefined;
  /** When the check of the credential began. */
  readonly began: Moment;
  /** Whether a credential is presented or a new login asked for, which no session or token may answer in its place. */
  readonly isFreshLogin: boolean;
  /** Whether a session or a remember-me token may be made of this call's login, which must then rest on no old answer. */
  readonly startsLastingLogin: boolean;
  /** The caller that the facts stand for. It may be kept, and given to `logIn` in a later request. */
  toCaller(facts: LoginFacts): Caller;
  /** Names the caller. Return its result. */
  logIn(login: LoginFacts | Caller, details?: LoginDetails): 'SUCCESS';
  /**
   * Has the login gate keep the login that was just named as a token pair, and in no cookie. It needs the trait
   * `mintTokens`, and a call from `EndpointCall.authenticate`, whose endpoint then answers with the tokens.
   */
  askForTokens(): void;
  /** Names the caller of a token pair, which like a session is no new login. Return its result. */
  resumePair(pair: OpenSession, details?: Pick<LoginDetails, 'scopeChallenge'>): 'SUCCESS';
  /**
   * Lets the identity stores add groups to a provider's caller. It needs the trait `outsideSource`. Gives `undefined` if
   * the identity store handler refuses the caller.
   */
  consultStores(identity: ProviderIdentity): Awaitable<LoginFacts | undefined>;
  /** Lets a public resource go on anonymously through an outage, and throws any other fault. Return its result. */
  postponeFault(fault: unknown): 'NOT_DONE';
  /**
   * Leaves the `Authorization` header to the other mechanisms. Return its result.
   * @param challenge Gives the `WWW-Authenticate` value of the 401, if none of them takes it.
   */
  leaveToken(challenge: () => string): 'NOT_DONE';
}
