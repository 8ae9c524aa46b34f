import { HttpException } from '@nestjs/common';
import { type Awaitable, andThen, recover } from '../../base/awaitable.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import { ResponseView } from '../../http/response-view.js';
import type { HttpAuthenticationMechanism } from './http-authentication-mechanism.js';
import type { MechanismTraits } from './mechanism-traits.js';
import { MessageContext } from './message-context.js';

/** Headers and cookies are all that a view sends unasked. */
class UnsentResponse extends ResponseView {
  override setHeader(): void {}
  override setCookie(): void {}
}

/** The context of a call that only finds out which built-ins a wrapper picks. They do nothing, and no answer is sent. */
export class MechanismProbe extends MessageContext {
  /** The traits of those that were called. */
  readonly reached: MechanismTraits[] = [];
  hasAskedIfProtected = false;
  #request: HttpRequest;
  #response: HttpResponse;

  constructor(call: MessageContext, needsCaller: boolean) {
    super(call.exchange, needsCaller, call.parameters);
    this.mechanism = call.mechanism;
    this.#request = call.getRequest();
    this.#response = new UnsentResponse(call.exchange.response.native);
  }

  override isProtected(): boolean {
    this.hasAskedIfProtected = true;
    return this.needsCaller;
  }

  override cleanClientSubject(): void {}

  override getRequest(): HttpRequest {
    return this.#request;
  }

  override setRequest(request: HttpRequest): void {
    this.#request = request;
  }

  override getResponse(): HttpResponse {
    return this.#response;
  }

  override setResponse(response: HttpResponse): void {
    this.#response = response;
  }

  override redirect(): AuthenticationStatus {
    return 'SEND_CONTINUE';
  }

  override forward(): AuthenticationStatus {
    return 'SEND_CONTINUE';
  }
}

/** The traits of the built-ins that a wrapper calls for this request: as if it were public, or else as if protected. */
export function builtInsPickedBy(
  wrapper: HttpAuthenticationMechanism,
  call: MessageContext,
  needsCaller: boolean = false,
): Awaitable<readonly MechanismTraits[]> {
  const probe = new MechanismProbe(call, needsCaller);
  const { reached } = probe;
  const run = recover<unknown>(
    () => wrapper.validateRequest(probe.getRequest(), probe.getResponse(), probe),
    (error) => {
      // It sees no caller in this call. So it may refuse, or fail on what a built-in has left undone.
      if (reached.length === 0 && !(error instanceof HttpException && error.getStatus() === 401)) throw error;
    },
  );
  return andThen(run, () =>
    reached.length === 0 && probe.hasAskedIfProtected && !needsCaller ? builtInsPickedBy(wrapper, call, true) : reached,
  );
}
