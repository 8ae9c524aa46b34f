import { HttpException } from '@nestjs/common';
import { STATUS_CODES } from 'node:http';
import { SecurityError } from '../../base/security-error.js';

const CODES: Record<number, string | undefined> = {
  400: 'BAD_REQUEST',
  401: 'UNAUTHENTICATED',
  403: 'FORBIDDEN',
  429: 'TOO_MANY_REQUESTS',
  503: 'SERVICE_UNAVAILABLE',
};

/**
 * A refusal as GraphQL shows it; graphql-js copies `extensions` from any error. It is no `HttpException`, since the
 * Apollo driver would replace the code of a 429 or a 503, and it has no stack, which Apollo sends outside production.
 */
export class FieldError extends Error {
  readonly extensions: { code: string };

  constructor(status: number) {
    super(STATUS_CODES[CODES[status] ? status : 500]);
    this.extensions = { code: CODES[status] ?? 'INTERNAL_SERVER_ERROR' };
    this.stack = undefined;
  }
}

export function statusOf(fault: unknown): number {
  return fault instanceof HttpException ? fault.getStatus() : 500;
}

/** What a resolver threw, fit for the client. The application's own errors keep their message. */
export function presentable(error: unknown): unknown {
  if (error instanceof SecurityError) return new FieldError(error.getStatus());
  if (!(error instanceof HttpException)) return error;
  const status = error.getStatus();
  if (status === 401 || status === 403)
    return 'extensions' in error ? error : Object.assign(error, { extensions: { code: CODES[status] } });
  return (status === 429 || status === 503) && error.message === STATUS_CODES[status] ? new FieldError(status) : error;
}
