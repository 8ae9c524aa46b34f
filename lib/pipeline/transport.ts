import type { ExecutionContext } from '@nestjs/common';
import { type Access, admits, recognizes } from '../authorization/access.js';
import { currentScope, type SecurityScope } from '../context/request-scope.js';
import { Exchange } from '../mechanisms/contract/exchange.js';

/** Guards the handlers of one of Nest's context types other than `http`. */
export interface Transport {
  /** Gives true, or throws the refusal in the transport's own form. */
  enforce(context: ExecutionContext, access: Access): boolean | Promise<boolean>;
}

/** What a client is told where there is no HTTP status. */
export type RefusalCode = 'UNAUTHENTICATED' | 'FORBIDDEN' | 'SERVICE_UNAVAILABLE';

export const REFUSAL_STATUS: Readonly<Record<RefusalCode, number>> = {
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  SERVICE_UNAVAILABLE: 503,
};

/** Gives `undefined` if the scope's caller is admitted. */
export function refusalCode(access: Access, scope: SecurityScope | undefined): RefusalCode | undefined {
  const caller = scope?.caller;
  if (admits(access, caller)) return undefined;
  if (access.denied || (caller && recognizes(access, caller))) return 'FORBIDDEN';
  return scope instanceof Exchange && scope.standing.fault ? 'SERVICE_UNAVAILABLE' : 'UNAUTHENTICATED';
}

const callScopes = new WeakMap<ExecutionContext, SecurityScope | undefined>();

/** The scope that the module's guard, which is the first, was called in. A later guard may wait in a shared queue. */
export function scopeOfCall(context: ExecutionContext): SecurityScope | undefined {
  if (!callScopes.has(context)) callScopes.set(context, currentScope());
  return callScopes.get(context);
}
