import { SecurityError } from '../../base/security-error.js';

/** An endpoint's refusal. The client gets `{ statusCode, message, code }`, so the message must hold no secret. */
export class EndpointError extends SecurityError {
  /** `options.details` are further fields of the response. */
  constructor(status: number, code: string, message: string, options: { details?: object; cause?: unknown } = {}) {
    super(code, message, { status, cause: options.cause });
    Object.assign(this.getResponse(), options.details, { statusCode: status, message, code });
  }
}
