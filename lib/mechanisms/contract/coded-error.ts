import { HttpException } from '@nestjs/common';
import { AuthenticationException } from '../../base/security-error.js';
import { EndpointError } from './endpoint-error.js';

const REFUSALS: Readonly<Record<number, readonly [code: string, message: string] | undefined>> = {
  400: ['INVALID_REQUEST', 'The request is not valid'],
  401: ['LOGIN_REQUIRED', 'Log in first'],
  403: ['NOT_ALLOWED', 'This is not allowed'],
  404: ['NOT_FOUND', 'Not found'],
  429: ['THROTTLED', 'Too many attempts. Try again later'],
  503: ['UNAVAILABLE', 'The service is unavailable. Try again later'],
};

export function invalidCredentials(cause?: unknown): EndpointError {
  return new EndpointError(401, 'INVALID_CREDENTIALS', 'The credentials are not valid', { cause });
}

/** Gives a refusal the `code` that clients of endpoints rely on, unless it has one. Its own message is for the log. */
export function codedError(error: Error): Error {
  if (!(error instanceof HttpException) || Object.hasOwn(Object(error.getResponse()) as object, 'code')) return error;
  if (error instanceof AuthenticationException) return invalidCredentials(error);
  const refusal = REFUSALS[error.getStatus()];
  return refusal ? new EndpointError(error.getStatus(), ...refusal, { cause: error }) : error;
}
