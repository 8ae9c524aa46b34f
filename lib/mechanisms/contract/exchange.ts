import type { IncomingMessage } from 'node:http';
import type { Awaitable } from '../../base/awaitable.js';
import type { EventBus } from '../../base/events/event-bus.js';
import type { ComponentDefinition } from '../../base/options/component.js';
import type { CrossSiteCheck } from '../../http/cross-site-check.js';
import { warnOfMissingSession } from '../../http/frontend-warnings.js';
import { type HttpPlatform, type Substitute, substituteMessage } from '../../http/http-platform.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import { type NativeRequest, type NativeResponse, rawRequestOf } from '../../http/native.js';
import { RequestView } from '../../http/request-view.js';
import { ResponseView } from '../../http/response-view.js';
import { warnOfSecureCookie } from '../../http/secure-cookie-warning.js';
import type { CallerFactory } from '../../identity-stores/caller/caller-factory.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { ActiveLogins } from '../../state/logins/active-logins.js';
import { RequestSession, type SessionServices } from '../../state/sessions/request-session.js';
import type { Session } from '../../state/sessions/session-repository.js';
import type { Limit } from '../../state/throttle/limit.js';
import type { OwnLimits } from '../../state/throttle/own-limits.js';
import type { SessionCookie } from '../../state/sessions/session-options.js';
import type { Throttle } from '../../state/throttle/throttle.js';
import { Attempts } from './attempts.js';
import { CallerLifetime, type Tenure } from './caller-lifetime.js';
import { checkGuess, countUse } from './check-guess.js';
import type { DecisionSteps } from './decision-steps.js';
import type { Guess, GuessOutcome } from './guess.js';
import type { MechanismTraits } from './mechanism-traits.js';
import { type Findings, ORDINARY_PASS, type Pass } from './pass.js';
import type { PasswordMemory } from './password-memory.js';
import type { SecurityExchange } from './security-exchange.js';
import type { SecurityServices } from './security-services.js';
import { Standing } from './standing.js';

/** One application, as a request sees it. */
export interface ApplicationServices extends SessionServices, SecurityServices {
  readonly logins: ActiveLogins;
  readonly sessionCookie: SessionCookie;
  readonly decisions?: DecisionSteps<Exchange> | undefined;
  readonly events: EventBus;
  /** The application's own way to tell a client's address. */
  readonly addressOf: ((request: HttpRequest) => string | undefined) | undefined;
  readonly throttle: Throttle | undefined;
  readonly limits: OwnLimits;
  readonly crossSite: CrossSiteCheck;
  readonly callers: CallerFactory;
  /** Of the mechanism that has this name. */
  traitsOf(mechanism: string): readonly MechanismTraits[];
  /** Whether the mechanism of this name is a built-in itself, rather than the application's, which may wrap some. */
  isBuiltIn(mechanism: string): boolean;
  /** This application's instance of a built-in. */
  instanceOf<T>(definition: ComponentDefinition<T>): Awaitable<T>;
}

/** The `WWW-Authenticate` value for a caller whose token this mechanism took, and who may not have the resource. */
export interface ScopeChallenge {
  readonly mechanism: string;
  headerFor(scopes: readonly string[]): string;
}

/** The socket that a message came over. Its response goes nowhere, so no login may be begun, stored or rotated. */
interface MessageOrigin {
  readonly passwords: PasswordMemory;
  readonly isRecheck: boolean;
  /** The names of the mechanisms that the message's handlers accept. */
  readonly mechanisms: readonly string[] | undefined;
}

const EXCHANGE = Symbol('exchange');
type Carrier = IncomingMessage & { [EXCHANGE]?: Exchange };

/**
 * One request and its response, through any forward or replay. What is learned about it belongs to its parts, which are
 * `Readonly` here so that only their own methods change them.
 */
export class Exchange implements SecurityExchange {
  readonly response: ResponseView;
  /** What `MessageContext.setRequest` and `setResponse` have put in place of the two views. */
  requestOverride: HttpRequest | undefined;
  responseOverride: HttpResponse | undefined;
  /** Left by `noteScopeChallenge` for the first mechanism that took the request's token. */
  scopeChallenge: ScopeChallenge | undefined;
  /** The token pair whose access token the request has presented. */
  pair: Session | undefined;
  /** The remember-me series whose token the request has redeemed, or has been given. */
  series: string | undefined;
  readonly standing: Readonly<Standing> = new Standing(this);
  readonly attempts: Readonly<Attempts> = new Attempts();
  readonly lifetime: Readonly<CallerLifetime> = new CallerLifetime();
  #request: RequestView;
  #pass = ORDINARY_PASS;
  #isProtected = false;
  #mechanisms: readonly string[] | undefined;
  #session: RequestSession | undefined;
  #notes: Map<unknown, unknown> | undefined;

  constructor(
    readonly application: ApplicationServices,
    readonly platform: HttpPlatform,
    request: NativeRequest,
    response: NativeResponse,
    readonly connection?: MessageOrigin,
  ) {
    this.#mechanisms = connection?.mechanisms;
    this.#request = new RequestView(request);
    this.response = new ResponseView(response);
    (this.request.raw as Carrier)[EXCHANGE] = this;
  }

  static of(request: NativeRequest): Exchange | undefined {
    return (rawRequestOf(request) as Carrier)[EXCHANGE];
  }

  get request(): RequestView {
    return this.#request;
  }

  get pass(): Pass {
    return this.#pass;
  }

  recognize(found: Partial<Findings>): void {
    this.#pass = { ...this.#pass, ...found };
  }

  /** Nobody, once the handler has finished and the response has closed, or a connection's login has ended. */
  get caller(): Caller | undefined {
    const { caller } = this.standing;
    return this.lifetime.covers(caller) ? caller : undefined;
  }

  /** Whether the resource needs a caller, as far as that is known. */
  get isProtected(): boolean {
    return this.#isProtected;
  }

  /** The names of the mechanisms that the resource accepts; `undefined` for all. */
  get mechanisms(): readonly string[] | undefined {
    return this.#mechanisms;
  }

  /** For the `AccessJudge` alone: what the resource asks, as each stage learns more of it. */
  demand(mechanisms: readonly string[] | undefined, isProtected: boolean): void {
    this.#mechanisms = mechanisms;
    this.#isProtected = isProtected;
  }

  /** Keeps the caller for a handler that is running, until the function that it gives is called. */
  hold(): () => void {
    return this.lifetime.hold();
  }

  /** The same request and the caller whom it had, with a lifetime of its own. */
  copy(tenure: Tenure): Exchange {
    const copy = new Exchange(this.application, this.platform, this.request.native, this.response.native);
    copy.demand(this.#mechanisms, this.#isProtected);
    copy.#request = this.#request;
    copy.#pass = this.#pass;
    copy.#session = this.#session;
    copy.#notes = this.#notes;
    copy.lifetime.limitTo(tenure);
    Object.assign(copy.standing, this.standing);
    Object.assign(copy.attempts, this.attempts);
    return Object.assign(copy, this, { standing: copy.standing, attempts: copy.attempts, lifetime: copy.lifetime });
  }

  get clientAddress(): string | undefined {
    const { request } = this;
    return this.note(
      'address',
      () => this.application.addressOf?.(request) || (request.native.ip ?? request.raw.socket?.remoteAddress),
    );
  }

  reportFailure(reason: string): void {
    this.attempts.fail();
    if (!this.connection?.isRecheck)
      this.application.events.emit({ type: 'failure', reason }, { name: this.attempts.name });
  }

  checkGuess(guess: Guess, check: () => Awaitable<GuessOutcome>): Promise<boolean> {
    return checkGuess(this, guess, check);
  }

  countUse(limit: Limit, options?: { readonly quiet?: boolean }): Promise<boolean> {
    return countUse(this, limit, options?.quiet === true);
  }

  warnOfSecureCookie(option: string): void {
    warnOfSecureCookie(option, this.request, this.application.publicUrl, this.application.log);
  }

  warnOfMissingSession(): void {
    warnOfMissingSession(this);
  }

  get session(): RequestSession {
    return (this.#session ??= new RequestSession(this.application, this));
  }

  /** The stored login that the request comes with: its caller's token pair, or else its browser's session. */
  currentLogin(): Awaitable<Session | undefined> {
    const { pair, caller } = this;
    return caller && pair?.caller?.mechanism === caller.mechanism ? pair : this.session.load();
  }

  note<T>(key: unknown, create: () => T): T {
    const notes = (this.#notes ??= new Map());
    if (!notes.has(key)) notes.set(key, create());
    return notes.get(key) as T;
  }

  /** Runs another request through the application, in place of this one. */
  dispatch(substitute: Substitute, as?: 'forwarded' | 'replayed'): void {
    if (as) this.#pass = { ...this.#pass, [as]: true };
    const message: Carrier = substituteMessage(this.request.raw, substitute);
    message[EXCHANGE] = this;
    this.request.raw.resume();
    this.platform.dispatch(message, this.response.native);
  }

  /** Takes up a dispatched request as it enters the application. */
  reenter(request: NativeRequest, response: NativeResponse): void {
    this.#request = new RequestView(request);
    this.response.native = response;
    this.requestOverride = undefined;
    if (this.standing.caller) request.user = this.standing.caller;
  }
}
