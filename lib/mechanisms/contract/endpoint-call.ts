import type { AuthenticationParameters } from '../../context/authentication-parameters.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { SecurityExchange } from './security-exchange.js';

/** One request to an endpoint. */
export interface EndpointCall {
  /** The request, and through it the application. */
  readonly exchange: SecurityExchange;
  /** For an answer of the endpoint's own. A status and headers also apply to a result that is sent as JSON. */
  readonly response: HttpResponse;
  /** Who is calling now. It follows a login and a logout. */
  readonly caller: Caller | undefined;
  /**
   * The fields of a posted JSON object or form. It is empty if there is no body, and never holds the query.
   * @throws EndpointError 400 `INVALID_REQUEST` for any other body, or one of more than 100 KiB.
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
