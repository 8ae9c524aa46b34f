import { type Awaitable, andThen } from '../base/awaitable.js';
import { SecurityConfigurationError } from '../base/security-error.js';
import { quote } from '../base/security-log.js';
import { AuthenticationStatus } from '../context/authentication-status.js';
import type { HttpRequest } from '../http/http-request.js';
import type { HttpResponse } from '../http/http-response.js';
import type { InstalledMechanism } from './authentication-mechanisms.js';
import type { HttpAuthenticationMechanism } from './contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from './contract/http-message-context.js';
import type { MechanismTraits } from './contract/mechanism-traits.js';
import { MessageContext } from './contract/message-context.js';

export function checkedStatus(status: unknown, mechanism: string): AuthenticationStatus {
  if (typeof status === 'string' && Object.hasOwn(AuthenticationStatus, status)) return status as AuthenticationStatus;
  throw new SecurityConfigurationError(`The mechanism ${mechanism} must return an AuthenticationStatus.`, {
    code: 'INVALID_STATUS',
  });
}

/** One of the application's mechanisms, as the routing calls it. */
export class MechanismEntry implements InstalledMechanism {
  constructor(
    private readonly mechanism: HttpAuthenticationMechanism,
    readonly name: string,
    readonly interactive: boolean,
    readonly onlyWhereNamed: boolean,
    readonly securesResponses: boolean,
    readonly traits: readonly MechanismTraits[],
    readonly isBuiltIn: boolean,
  ) {}

  validateRequest(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    MessageContext.of(context).turnTo(this.name);
    return this.explained(
      context,
      'mechanism',
      this.checked(this.mechanism.validateRequest(request, response, context)),
    );
  }

  challenge(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    if (!this.mechanism.challenge) return this.validateRequest(request, response, context);
    MessageContext.of(context).turnTo(this.name);
    return this.explained(context, 'challenge of', this.checked(this.mechanism.challenge(request, response, context)));
  }

  secureResponse(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    return this.mechanism.secureResponse
      ? this.checked(this.mechanism.secureResponse(request, response, context))
      : 'SUCCESS';
  }

  cleanSubject(request: HttpRequest, response: HttpResponse, context: HttpMessageContext): Awaitable<void> {
    MessageContext.of(context).mechanism = this.name;
    return this.mechanism.cleanSubject
      ? this.mechanism.cleanSubject(request, response, context)
      : context.cleanClientSubject();
  }

  private explained(
    context: HttpMessageContext,
    step: string,
    status: Awaitable<AuthenticationStatus>,
  ): Awaitable<AuthenticationStatus> {
    const { exchange } = MessageContext.of(context);
    return exchange.application.decisions?.mechanism(exchange, `${step} ${quote(this.name)}`, status) ?? status;
  }

  private checked(status: Awaitable<AuthenticationStatus>): Awaitable<AuthenticationStatus> {
    return status === 'SUCCESS' || status === 'NOT_DONE'
      ? status
      : andThen(status, (value) => checkedStatus(value, this.name));
  }
}
