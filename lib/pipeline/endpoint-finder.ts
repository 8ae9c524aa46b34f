import type { Exchange } from '../mechanisms/contract/exchange.js';
import type { Refusal } from './refusal.js';

/** A request for an endpoint of a feature or a mechanism. */
export interface EndpointRequest {
  /** As it enters. Gives whether it must be steered past what is mounted at its path. */
  enter(): Promise<boolean>;
  /** Drafts the answer, or gives the error for the application's filters. It never throws. */
  serve(): Promise<Refusal>;
}

/** What the stages know of endpoints. An application that has none has no finder. */
export interface EndpointFinder {
  find(exchange: Exchange): EndpointRequest | undefined;
  /** Logs the fix if the request is an endpoint's CORS preflight, and is going to fail. */
  noticePreflight(exchange: Exchange): void;
}
