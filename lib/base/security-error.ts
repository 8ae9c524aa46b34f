import { HttpException } from '@nestjs/common';
import { STATUS_CODES } from 'node:http';

/**
 * The base of every error of this package. `message` and `cause` are for the log. It is an `HttpException` whose
 * response holds the status alone, so one that escapes a handler tells the client nothing more.
 */
export class SecurityError extends HttpException {
  /** Stable across releases; docs/errors.md lists each code with its fix. */
  readonly code: string;

  /** `options.status` is the response's. Default: 500. */
  constructor(code: string, message: string, options: { status?: number; cause?: unknown } = {}) {
    const { status = 500, cause } = options;
    super({ statusCode: status, message: STATUS_CODES[status] }, status, { cause });
    this.code = code;
    this.message = message;
  }
}

/** An option or a component is wrong. The message names it and the fix. */
export class SecurityConfigurationError extends SecurityError {
  /** The default `code` is `INVALID_CONFIGURATION`. */
  constructor(message: string, options: { code?: string; cause?: unknown } = {}) {
    super(options.code ?? 'INVALID_CONFIGURATION', message, { cause: options.cause });
  }
}

/** Something that authentication depends on gave no answer: 503, never a wrong password and never a pass. */
export class OutageError extends SecurityError {
  constructor(code: string, message: string, options: { cause?: unknown } = {}) {
    super(code, message, { status: 503, cause: options.cause });
  }
}

/** An identity store could not tell whether a credential is valid. */
export class IdentityStoreError extends OutageError {
  /** The default `code` is `IDENTITY_STORE_UNAVAILABLE`. */
  constructor(message: string, options: { code?: string; cause?: unknown } = {}) {
    super(options.code ?? 'IDENTITY_STORE_UNAVAILABLE', message, options);
  }
}

/** Thrown by a mechanism to fail the authentication: 401, or `SEND_FAILURE` from `SecurityContext.authenticate`. */
export class AuthenticationException extends SecurityError {
  constructor(message: string = 'Authentication failed', options: { cause?: unknown } = {}) {
    super('AUTHENTICATION_FAILED', message, { status: 401, cause: options.cause });
  }
}
