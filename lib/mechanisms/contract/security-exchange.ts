import type { Awaitable } from '../../base/awaitable.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { SecurityRequest } from '../../http/security-request.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Limit } from '../../state/throttle/limit.js';
import type { Guess, GuessOutcome } from './guess.js';
import type { BrowserSession } from '../../state/sessions/browser-session.js';
import type { SecurityServices } from './security-services.js';

/** One request and its response, through any forward or replay. */
export interface SecurityExchange {
  readonly application: SecurityServices;
  /** As it was sent, whatever a mechanism has put in its place. */
  readonly request: SecurityRequest;
  /** The answer that is being drafted, with the status that it has so far. */
  readonly response: HttpResponse & { readonly status: number | undefined };
  /** The session that the request's cookie names. */
  readonly session: BrowserSession;
  /** What the trait `recognize` has made of the request. */
  readonly pass: {
    /** The mechanisms to which it presents a credential at a path of theirs. */
    readonly endpointOf: readonly string[] | undefined;
    /** Whether that path takes posts from another site. */
    readonly expectsCrossSite: boolean;
    /** Whether no controller takes it. Known only for such a path. */
    readonly isUnrouted: boolean;
  };
  /** Set for a socket's message, whose response goes nowhere. `isRecheck` marks a check in the background. */
  readonly connection?: { readonly isRecheck: boolean } | undefined;
  readonly caller: Caller | undefined;
  /** As the throttle and the events see it. */
  readonly clientAddress: string | undefined;
  /** Keeps a value for the length of the request, under a key of your own. A mechanism may be asked more than once. */
  note<T>(key: unknown, create: () => T): T;
  /** Reports a refused credential that no identity store has seen. */
  reportFailure(reason: string): void;
  /**
   * Runs `check` if the throttle allows it, and gives whether the guess was right. A wrong one is counted with the wrong
   * passwords, and reported. So is a check that throws, unless it throws an `OutageError`.
   * @throws ThrottledError 429, with `Retry-After`. Let it pass.
   */
  checkGuess(guess: Guess, check: () => Awaitable<GuessOutcome>): Promise<boolean>;
  /**
   * Counts something that is limited although it is no failure, such as a mail, and gives true.
   * @param options With `quiet`, a use past the limit gives false, and the response does not show it.
   * @throws ThrottledError 429, with `Retry-After`. Let it pass.
   */
  countUse(limit: Limit, options?: { readonly quiet?: boolean }): Promise<boolean>;
  /**
   * Call it when you set a `Secure` cookie. It logs once if browsers will drop that, as over plain http.
   * @param option Your option that turns `Secure` off.
   */
  warnOfSecureCookie(option: string): void;
  /** Call it when a request needs a session and has none. It logs once if the page's origin is the reason. */
  warnOfMissingSession(): void;
}
