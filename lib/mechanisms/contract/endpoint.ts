import type { EndpointCall } from './endpoint-call.js';
import type { EndpointError } from './endpoint-error.js';

/** A request that a feature or a mechanism answers without a controller. */
export interface Endpoint {
  /** `GET` reads, and also answers `HEAD`. `POST` changes. */
  readonly method: 'GET' | 'POST';
  /** Below `endpointPrefix`, such as `/terms/accept`. It has no parameters, and only this exact spelling is served. */
  readonly path: string;
  /**
   * `required` answers an anonymous request with 401 `LOGIN_REQUIRED`, or sends a navigation to the login page.
   * `ignored` asks no mechanism who is calling, so that a stale token does not get in the way of a login. Default:
   * `optional`, or `ignored` with `crossSite`.
   */
  readonly caller?: 'required' | 'optional' | 'ignored';
  /**
   * Lets other sites post to it, so `handle` needs its own proof of where a request comes from. Default: false.
   */
  readonly crossSite?: boolean;
  /** Takes no request for a navigation, as a token endpoint must: some clients accept HTML unasked. Default: false. */
  readonly jsonOnly?: boolean;
  /** What `describeSecurity` says of it. Nothing is validated by these schemas. Default: nothing. */
  readonly openApi?: {
    /** One line on what it does. */
    readonly summary?: string;
    /** The JSON Schema of its body. */
    readonly request?: object;
    /** The JSON Schema of its result. */
    readonly response?: object;
    /** The JSON Schema of what `describeError` gives. */
    readonly error?: object;
  };
  /**
   * A result is sent as JSON, and none is 204. If the result is the request's `Caller`, or there is none and a login
   * has finished, the answer is `{ caller }`. Throw an `EndpointError` to refuse.
   */
  handle(call: EndpointCall): unknown;
  /**
   * For a protocol with errors of its own, such as OAuth: the JSON to send for any refusal, also one from before
   * `handle`. It has the error's status, and no filter sees it. `undefined` leaves the error as it is.
   */
  describeError?(error: EndpointError): object | undefined;
}
