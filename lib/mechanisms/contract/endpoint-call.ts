import type { AuthenticationParameters } from '../../context/authentication-parameters.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { SuspendedLogin } from './login-step.js';
import type { SecurityExchange } from './security-exchange.js';

/** One request to an endpoint. */
export interface EndpointCall {
  /** The request, and through it the application. */
  readonly exchange: SecurityExchange;
  /** What was asked for. */
  readonly endpoint: { readonly method: 'GET' | 'POST'; readonly path: string };
  /** Whether a browser is waiting for a page, as after a link or a plain form. Nothing else is redirected for a login. */
  readonly isNavigation: boolean;
  /** For an answer of the endpoint's own. A status and headers also apply to a result that is sent as JSON. */
  readonly response: HttpResponse;
  /** Who is calling now. It follows a login and a logout. */
  readonly caller: Caller | undefined;
  /**
   * The fields of a posted JSON object or form. It is empty if there is no body, and never holds the query. Any other
   * body, or one of more than 100 KiB, is refused with 400 `INVALID_REQUEST` before the handler runs.
   */
  readonly body: Readonly<Record<string, unknown>>;
  /**
   * A text field of the body.
   * @param maxLength Default: 4096.
   * @throws EndpointError 400 `INVALID_REQUEST` if it is missing, repeated, too long or not text.
   */
  field(name: string, maxLength?: number): string;
  /** As `field`, but gives `undefined` for one that is missing or `null`. */
  optionalField(name: string, maxLength?: number): string | undefined;
  /**
   * Has a mechanism check a credential, and takes the login through the gate. `mechanism` defaults to the one that owns
   * the endpoint. Let what it throws pass: the request may have been answered, as by a redirect to a further step.
   * @throws EndpointError 401 `INVALID_CREDENTIALS` if the login is refused.
   */
  authenticate(parameters: AuthenticationParameters): Promise<Caller>;
  /**
   * The client's login that waits for the feature which owns this endpoint. No other feature's is given. A token client
   * names it by the body's `ticket`, and once it has resumed the answer has the tokens, beside any fields of the result.
   */
  suspendedLogin(): Promise<SuspendedLogin | undefined>;
  /** Ends the login of the request's caller, whichever mechanism made it. */
  logout(): Promise<void>;
  /** Answers with a redirect. A path of the application gains the path of `baseURL`. */
  redirect(location: string): void;
  /**
   * Where a browser finds an endpoint, for a link or a form's action: a whole URL with `baseURL`, and else a path.
   * @param path Below `endpointPrefix`.
   */
  urlOf(path: string): string;
}
