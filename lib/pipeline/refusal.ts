import {
  BadRequestException,
  ForbiddenException,
  HttpException,
  NotFoundException,
  UnauthorizedException,
} from '@nestjs/common';
import { STATUS_CODES } from 'node:http';
import { AuthenticationException, SecurityError } from '../base/security-error.js';
import { isCall } from '../http/request-kind.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';

/** The mechanism has drafted an answer of its own. */
export const DRAFTED: unique symbol = Symbol('drafted');

/** Why a request stops short of its resource: an error for the application's filters, or the mechanism's answer. */
export type Refusal = Error | typeof DRAFTED;

const EXCEPTIONS: Record<number, (new () => HttpException) | undefined> = {
  400: BadRequestException,
  401: UnauthorizedException,
  403: ForbiddenException,
  404: NotFoundException,
};

export function httpError(status: number): HttpException {
  const Exception = EXCEPTIONS[status];
  return Exception ? new Exception() : new HttpException({ statusCode: status, message: STATUS_CODES[status] }, status);
}

/** Nest does not log an `HttpException`, so our own faults are logged here. */
export function faultRefusal(exchange: Exchange, fault: unknown): Error {
  exchange.response.discard();
  if (fault instanceof AuthenticationException && !exchange.attempts.hasFailed) exchange.reportFailure(fault.message);
  if (fault instanceof SecurityError && fault.getStatus() >= 500) exchange.application.log.fault(fault);
  return fault instanceof Error
    ? fault
    : new Error('A mechanism threw something that is not an Error', { cause: fault });
}

/** The refusal for SEND_CONTINUE or SEND_FAILURE. A failure is never a 2xx, and an answer with no status is 401. */
export function mechanismRefusal({ request, response }: Exchange, failed: boolean): Refusal {
  if (isCall(request.raw) && response.leadsElsewhere) response.discard();
  if (response.raw.headersSent || response.leadsElsewhere) return DRAFTED;
  if (failed && (response.status ?? 0) < 400) response.status = 401;
  if (response.body !== undefined || (response.status ?? 400) < 400) return DRAFTED;
  return httpError(response.status ?? 401);
}
