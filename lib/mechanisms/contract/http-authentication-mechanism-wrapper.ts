import type { Awaitable } from '../../base/awaitable.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { HttpAuthenticationMechanism } from './http-authentication-mechanism.js';
import type { HttpMessageContext } from './http-message-context.js';

/** Passes every call on to another mechanism, which may be a built-in. Extend it to change some. */
export class HttpAuthenticationMechanismWrapper implements HttpAuthenticationMechanism {
  readonly #wrapped: HttpAuthenticationMechanism;

  constructor(wrapped: HttpAuthenticationMechanism) {
    this.#wrapped = wrapped;
  }

  /** The mechanism that calls are passed to. */
  getWrapped(): HttpAuthenticationMechanism {
    return this.#wrapped;
  }

  validateRequest(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    return this.getWrapped().validateRequest(request, response, context);
  }

  /** Goes through `validateRequest` if a subclass has its own, so that what it adds to a challenge is not lost. */
  challenge(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const wrapped = this.getWrapped();
    return wrapped.challenge && this.validateRequest === HttpAuthenticationMechanismWrapper.prototype.validateRequest
      ? wrapped.challenge(request, response, context)
      : this.validateRequest(request, response, context);
  }

  secureResponse(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const wrapped = this.getWrapped();
    return wrapped.secureResponse ? wrapped.secureResponse(request, response, context) : 'SUCCESS';
  }

  cleanSubject(request: HttpRequest, response: HttpResponse, context: HttpMessageContext): Awaitable<void> {
    const wrapped = this.getWrapped();
    return wrapped.cleanSubject ? wrapped.cleanSubject(request, response, context) : context.cleanClientSubject();
  }
}
