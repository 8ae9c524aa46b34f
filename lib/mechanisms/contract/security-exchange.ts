import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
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
}
