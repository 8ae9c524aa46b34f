import type { HttpRequest } from '../http/http-request.js';
import type { HttpResponse } from '../http/http-response.js';
import { ResponseView } from '../http/response-view.js';
import type { AuthenticationStatus } from './authentication-status.js';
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
  #request: HttpRequest;
  #response: HttpResponse;

  constructor(call: MessageContext) {
    super(call.exchange, false, call.parameters);
    this.mechanism = call.mechanism;
    this.#request = call.getRequest();
    this.#response = new UnsentResponse(call.exchange.response.native);
  }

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
