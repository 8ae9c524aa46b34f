import type { Awaitable } from '../../base/awaitable.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Limit } from '../../state/throttle/limit.js';
import type { Guess, GuessOutcome } from './guess.js';
import type { SecurityServices } from './security-services.js';

/** One request and its response, through any forward or replay. */
export interface SecurityExchange {
  readonly application: SecurityServices;
  /** As it was sent, whatever a mechanism has put in its place. */
  readonly request: HttpRequest;
  readonly response: HttpResponse;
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
}
