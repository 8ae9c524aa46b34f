import { quote } from '../../base/security-log.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import { requestKind } from '../../http/request-kind.js';
import { pathOf } from '../../http/request-target.js';
import { EndpointError } from '../../mechanisms/contract/endpoint-error.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import type { MessageContext } from '../../mechanisms/contract/message-context.js';
import { sendOn } from '../../mechanisms/dialog/send-on.js';
import type { Suspension } from './suspension-format.js';
import { returnHere } from './suspensions.js';

/** Why a request has no caller though a mechanism has named one: a step has refused the login, or suspended it. */
export interface Halt {
  readonly status: 401 | 403;
  readonly code: string;
  readonly details?: object | undefined;
  readonly page?: string | undefined;
}

const MESSAGES = { 401: 'The login is not finished', 403: 'This login is not allowed' };

export function haltOf({ code, details, page }: Suspension): Halt {
  return { status: 401, code, details, page };
}

function isAt(page: string, { application: { publicUrl, log }, request }: Exchange): boolean {
  if (!publicUrl.isPathOf(publicUrl.external(pathOf(page)), request) || request.method !== 'GET') return false;
  log.warnOnce(
    'closed step page',
    `A suspended login cannot open its page ${quote(pathOf(page))}, which needs a caller. Make that page public, as with @PermitAll().`,
  );
  return true;
}

export function haltError({ status, code, details }: Halt): EndpointError {
  return new EndpointError(status, code, MESSAGES[status], { details });
}

/** Sends a navigation to the step's page. Any other request gets the error, for the application's filters. */
export async function answerHalt(call: MessageContext, halt: Halt): Promise<AuthenticationStatus> {
  const { page } = halt;
  const { exchange } = call;
  const { request } = exchange;
  if (page === undefined || requestKind(request) !== 'navigation' || isAt(page, exchange)) throw haltError(halt);
  // A callback, or a handler that logs in, is nothing to come back to.
  if (request.method === 'GET' && !call.isFreshLogin && !call.parameters) await returnHere(exchange);
  return sendOn(call, page);
}
