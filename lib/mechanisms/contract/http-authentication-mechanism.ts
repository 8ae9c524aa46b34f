import type { Awaitable } from '../../base/awaitable.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { HttpMessageContext } from './http-message-context.js';
import type { SecurityScheme } from './security-scheme.js';

/** Decides which mechanism serves a request. Implement it, as `mechanismHandler`, to replace the default routing. */
export interface HttpAuthenticationMechanismHandler {
  /** Called once for each request, public or protected, and again for each `SecurityContext.authenticate`. */
  validateRequest(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus>;
  /** Called when a route's handler has answered. After anything but SUCCESS or NOT_DONE its payload is not sent. */
  secureResponse?(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus>;
  /** Called by `SecurityContext.logout`. */
  cleanSubject?(request: HttpRequest, response: HttpResponse, context: HttpMessageContext): Awaitable<void>;
}

/** Finds out who is calling (§2.2). */
export interface HttpAuthenticationMechanism extends HttpAuthenticationMechanismHandler {
  /** For `@UseMechanisms`, constraints and `Caller.mechanism`. Default: the name of the class. */
  readonly name?: string;
  /** Whether it logs people in with a page or a provider. Default: false, or true with `@LoginToContinue`. */
  readonly interactive?: boolean;
  /**
   * Whether it counts only where `@UseMechanisms` or a constraint names it. Default: that of a built-in which it wraps, or
   * false.
   */
  readonly onlyWhereNamed?: boolean;
  /** For `describeSecurity`. Default: that of a built-in which it wraps, or the session cookie if it keeps a session. */
  readonly securityScheme?: SecurityScheme;
  /** Asks an anonymous caller for credentials. Without it, `validateRequest` is called again, as protected. */
  challenge?(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus>;
}

/** The arguments of each of a mechanism's methods. */
export type MechanismArguments = [request: HttpRequest, response: HttpResponse, context: HttpMessageContext];
