import { OutageError } from '../../base/security-error.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpMessageContext } from './http-message-context.js';
import { MessageContext } from './message-context.js';

/** Lets a public resource go on anonymously through an outage. Whatever needs a caller later in the request gets it. */
export function postponeFault(context: HttpMessageContext, error: unknown): AuthenticationStatus {
  if (!(error instanceof OutageError) || context.isProtected() || context.isAuthenticationRequest()) throw error;
  const { exchange } = MessageContext.of(context);
  if (!exchange.standing.fault) exchange.standing.fail(error);
  exchange.application.log.fault(error);
  return context.doNothing();
}
