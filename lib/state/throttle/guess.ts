import type { EventBus } from '../../base/events/event-bus.js';
import type { RequestView } from '../../http/request-view.js';
import type { ResponseView } from '../../http/response-view.js';
import type { SessionServices } from '../sessions/request-session.js';

/** A credential that is about to be checked, as far as the throttle needs to know it. */
export interface Guess {
  /** Without one, the guess counts for its address alone. */
  readonly name: string | undefined;
  /** Only compared, to know the guess again if the request shows it to another checker. */
  readonly password?: string | undefined;
  /** The identity stores, or a mechanism that checks passwords by itself. */
  readonly checker: string;
  /** The one list of accounts in which the name is looked up. If there may be several, a login clears no count. */
  readonly accounts?: string | undefined;
}

/** How a check ended. `wrong so far` is one store's refusal, followed by another's outage. */
export type Verdict = 'right' | 'wrong' | 'wrong so far' | 'unknown';

/** The request that makes a guess. */
export interface Guesser {
  readonly request: RequestView;
  readonly response: ResponseView;
  readonly clientAddress: string | undefined;
  readonly application: Pick<SessionServices, 'log' | 'sessionCookie'> & { readonly events: EventBus };
  note<T>(key: unknown, create: () => T): T;
}
