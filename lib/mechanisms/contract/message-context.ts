import type { Awaitable } from '../../base/awaitable.js';
import { type Groups, NO_NAMES, toGroupList } from '../../base/groups.js';
import { OutageError } from '../../base/security-error.js';
import { isLocalUrl } from '../../base/urls.js';
import type { AuthenticationParameters } from '../../context/authentication-parameters.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import { encodeUrl } from '../../http/request-target.js';
import { namedGroups } from '../../identity-stores/caller/account-groups.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { CallerFacts } from '../../identity-stores/caller/caller-factory.js';
import { type Principal, toPrincipal } from '../../identity-stores/caller/caller-principal.js';
import { CredentialValidationResult } from '../../identity-stores/credential-validation-result.js';
import type { ProviderIdentity } from '../../identity-stores/provider-credential.js';
import type { OpenSession } from '../../state/sessions/browser-session.js';
import { cameAfter, type Moment, thisMoment } from '../../state/sessions/moment.js';
import type { SessionStart } from '../../state/sessions/request-session.js';
import type { Session } from '../../state/sessions/session-repository.js';
import type { Exchange } from './exchange.js';
import type { Attributes } from '../../state/sessions/session-format.js';
import { HttpMessageContextWrapper } from './http-message-context-wrapper.js';
import type { HttpMessageContext } from './http-message-context.js';
import { isCaller, checkedFacts, checkOrigin, providerFacts } from './login-facts.js';
import type { MechanismCall, LoginFacts, LoginDetails } from './mechanism-call.js';
import { noteScopeChallenge, tokenChallengesOf } from './token-challenges.js';

/** Whom a mechanism has named: a finished `Caller`, or the facts to make one from. */
export type Login = Caller | Omit<CallerFacts, 'mechanism'>;

export interface TokenCookie {
  readonly name: string;
  readonly maxAge: number;
  readonly secure: boolean;
  readonly httpOnly: boolean;
}

/** What `@RememberMe` asks of the login gate. */
export interface Remembrance {
  readonly login: Login;
  readonly cookie: TokenCookie;
  readonly party?: string | undefined;
}

/** What `@LoginToContinue` asks of the login gate. */
export interface Parking {
  readonly login: Login;
  readonly url: string;
  readonly dialog: Attributes;
}

const DEFAULT_PARAMETERS: AuthenticationParameters = Object.freeze({ newAuthentication: false, rememberMe: false });

/** The context of one call to the mechanisms. */
export class MessageContext implements MechanismCall {
  login: Login | undefined;
  mechanism = 'mechanismHandler';
  /** Whom to keep in the session if the call succeeds, and what with. */
  registration: Login | undefined;
  sessionStart: Pick<SessionStart, 'dialog' | 'data' | 'tags'> | undefined;
  /** Set if the login is to get a remember-me token. */
  remembrance: Remembrance | undefined;
  /** Set if the login has no session, and is to last until the request that it returns to. */
  parking: Parking | undefined;
  /** Whether the login is to be kept as a token pair, and in no cookie. */
  issuesTokens = false;
  /** Whether the login is not the request's own, which keeps its caller: that of `Tokens.issue`. */
  isAside = false;
  /** The token pair that named the caller. */
  pair: Session | undefined;
  /** The remember-me series that named the caller. */
  series: string | undefined;
  /** What `authenticate({ rememberMe })` said when this login began, in an earlier request. */
  rememberMeChoice: boolean | undefined;
  /** Whether the caller comes from a session, which is no new login. */
  resumesSession = false;
  /** Whether the login was parked, and so has passed the features' steps in an earlier request. */
  wasParked = false;
  startsLastingLogin = false;
  /** Where the browser is sent once the login is stored. */
  continueAt: string | undefined;

  /**
   * @param parameters Given only within `SecurityContext.authenticate`.
   * @param began When the check behind `login` began. A revocation since then undoes the login.
   */
  constructor(
    readonly exchange: Exchange,
    public needsCaller: boolean,
    readonly parameters?: AuthenticationParameters,
    public began: Moment = thisMoment(),
  ) {}

  /** The context under any wrappers. */
  static of(context: HttpMessageContext): MessageContext {
    if (context instanceof MessageContext) return context;
    if (context instanceof HttpMessageContextWrapper) return MessageContext.of(context.getWrapped());
    throw new TypeError(
      'Pass on the HttpMessageContext that you were given, or an HttpMessageContextWrapper around it.',
    );
  }

  get isFreshLogin(): boolean {
    const { parameters, exchange } = this;
    return parameters
      ? 'credential' in parameters || parameters.newAuthentication === true
      : exchange.pass.endpointOf !== undefined;
  }

  /** Starts the call of one mechanism. What another left without succeeding must not count for this one. */
  turnTo(mechanism: string): void {
    this.mechanism = mechanism;
    this.exchange.attempts.tryMechanism(mechanism);
    this.resumesSession = this.wasParked = this.startsLastingLogin = this.issuesTokens = false;
    this.pair = this.rememberMeChoice = this.remembrance = this.parking = undefined;
    this.login = this.registration = this.sessionStart = this.series = this.continueAt = undefined;
  }

  get isWrapped(): boolean {
    return !this.exchange.application.isBuiltIn(this.mechanism);
  }

  toCaller(login: Login | LoginFacts): Caller {
    if (isCaller(login)) return login;
    const facts = login === this.login ? this.login : checkedFacts(login);
    const groups = namedGroups(facts, this.exchange.attempts.lastValid);
    return this.exchange.application.callers.create({ ...facts, groups, mechanism: this.mechanism });
  }

  logIn(login: LoginFacts | Caller, details?: LoginDetails): 'SUCCESS' {
    checkOrigin(login);
    this.login = isCaller(login) && login.mechanism === this.mechanism ? login : checkedFacts(login);
    if (details === undefined) return 'SUCCESS';
    this.sessionStart = details.session ?? this.sessionStart;
    this.continueAt = details.continueAt ?? this.continueAt;
    this.rememberMeChoice = details.rememberMe ?? this.rememberMeChoice;
    this.began = details.began ?? this.began;
    if (details.result) this.exchange.attempts.succeed(details.result);
    if (details.scopeChallenge)
      noteScopeChallenge(this.exchange, { mechanism: this.mechanism, headerFor: details.scopeChallenge });
    return 'SUCCESS';
  }

  askForTokens(): void {
    if (!this.parameters) throw new TypeError('askForTokens() needs a call from EndpointCall.authenticate().');
    this.issuesTokens = true;
  }

  resumePair(pair: OpenSession, details?: LoginDetails): 'SUCCESS' {
    this.pair = this.exchange.pair = pair as Session;
    this.resumesSession = true;
    return this.logIn(pair.caller as Caller, details);
  }

  consultStores(identity: ProviderIdentity): Awaitable<LoginFacts | undefined> {
    return providerFacts(this.exchange.application.identityStoreHandler, identity);
  }

  postponeFault(fault: unknown): 'NOT_DONE' {
    if (!(fault instanceof OutageError) || this.isProtected() || this.isAuthenticationRequest()) throw fault;
    const { standing, application } = this.exchange;
    // Whatever needs a caller later in the request gets it.
    if (!standing.fault) standing.fail(fault);
    application.log.fault(fault);
    return this.doNothing();
  }

  leaveToken(challenge: () => string): 'NOT_DONE' {
    const { exchange, mechanism } = this;
    tokenChallengesOf(exchange).unclaimed.set(mechanism, () => {
      exchange.attempts.tryMechanism(mechanism);
      return challenge();
    });
    return this.doNothing();
  }

  isProtected(): boolean {
    return this.needsCaller;
  }

  isAuthenticationRequest(): boolean {
    return this.parameters !== undefined;
  }

  isRegisterSession(): boolean {
    return this.registration !== undefined;
  }

  setRegisterSession(callerName: string, groups?: Groups<string | number>): void {
    this.registration = this.loginOf(callerName, groups);
  }

  cleanClientSubject(): void {
    this.login = undefined;
    this.exchange.standing.dismiss();
  }

  getAuthParameters(): AuthenticationParameters {
    if (this.parameters === undefined) return DEFAULT_PARAMETERS;
    const { credential, mechanism, newAuthentication = false, rememberMe = false } = this.parameters;
    return { credential, mechanism, newAuthentication, rememberMe };
  }

  getRequest(): HttpRequest {
    return this.exchange.requestOverride ?? this.exchange.request;
  }

  setRequest(request: HttpRequest): void {
    this.exchange.requestOverride = request;
  }

  withRequest(request: HttpRequest): HttpMessageContext {
    this.setRequest(request);
    return this;
  }

  getResponse(): HttpResponse {
    return this.exchange.responseOverride ?? this.exchange.response;
  }

  setResponse(response: HttpResponse): void {
    this.exchange.responseOverride = response;
  }

  redirect(location: string): AuthenticationStatus {
    this.exchange.response.forwardTo = undefined;
    this.getResponse().setStatus(302);
    this.getResponse().setHeader('Location', encodeUrl(location));
    return 'SEND_CONTINUE';
  }

  forward(path: string): AuthenticationStatus {
    if (!isLocalUrl(path)) throw new TypeError('forward() takes a path of this application, such as /login.');
    this.exchange.response.forwardTo = encodeUrl(path);
    return 'SEND_CONTINUE';
  }

  responseUnauthorized(): AuthenticationStatus {
    this.getResponse().setStatus(401);
    return 'SEND_FAILURE';
  }

  responseNotFound(): AuthenticationStatus {
    this.getResponse().setStatus(404);
    return 'SEND_FAILURE';
  }

  notifyContainerAboutLogin(
    caller: string | Principal | CredentialValidationResult | undefined,
    groups?: Groups<string | number>,
  ): AuthenticationStatus {
    if (!(caller instanceof CredentialValidationResult)) {
      this.login = caller === undefined || caller === null ? undefined : this.loginOf(caller, groups);
      return 'SUCCESS';
    }
    const { callerPrincipal: principal, callerGroups, identityStoreId: source, callerUniqueId: uniqueId } = caller;
    this.login = principal && { principal, groups: callerGroups, source, uniqueId };
    const { lastCheck } = this.exchange.attempts;
    if (lastCheck?.result === caller && (lastCheck.isOfPassword || cameAfter(this.began, lastCheck.began)))
      this.began = lastCheck.began;
    return principal ? 'SUCCESS' : 'SEND_FAILURE';
  }

  doNothing(): 'NOT_DONE' {
    this.login = undefined;
    return 'NOT_DONE';
  }

  getCallerPrincipal(): Principal | undefined {
    return this.login?.principal;
  }

  getGroups(): readonly string[] {
    return this.login?.groups ?? NO_NAMES;
  }

  private loginOf(caller: string | Principal, groups: Groups<string | number> | undefined): Login {
    const principal = toPrincipal(caller);
    const { lastValid, lastCheck } = this.exchange.attempts;
    const origin = lastValid?.callerPrincipal?.name === principal.name ? lastValid : undefined;
    // A name alone does not show that the login rests on a check from before this call.
    if (lastCheck?.isOfPassword && lastCheck.result === origin && cameAfter(lastCheck.began, this.began))
      this.began = lastCheck.began;
    return {
      principal,
      groups: toGroupList(groups),
      source: origin?.identityStoreId,
      uniqueId: origin?.callerUniqueId,
    };
  }
}

/** The call behind the context that a mechanism was given, under any wrappers. */
export function callOf(context: HttpMessageContext): MechanismCall {
  return MessageContext.of(context);
}
