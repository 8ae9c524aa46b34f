import type { ExecutionContext } from '@nestjs/common';
import type { Access } from '../../authorization/access.js';
import { Exchange } from '../../mechanisms/contract/exchange.js';
import { type RefusalCode, refusalCode, scopeOfCall, type Transport } from '../../pipeline/transport.js';
import { visits } from './visit.js';

// Within `try`, a bundler lets the import go unresolved in an application that has no gateway.
async function exceptionClass(): Promise<new (error: object) => Error> {
  try {
    return (await import('@nestjs/websockets')).WsException;
  } catch (cause) {
    throw new Error('A message was refused, and @nestjs/websockets could not be loaded to say why', { cause });
  }
}

async function refuse(code: RefusalCode, context: ExecutionContext): Promise<never> {
  // Nest shows a client no other class of error. A gateway is running, so the package is there.
  const WsException = await exceptionClass();
  throw new WsException({
    status: 'error',
    code,
    message: code,
    cause: { pattern: context.switchToWs().getPattern() },
  });
}

/** Judges a gateway's message by the scope that `SocketBinding` has opened for it. */
export const socketTransport: Transport = {
  enforce(context: ExecutionContext, access: Access): boolean | Promise<boolean> {
    const scope = scopeOfCall(context);
    const code =
      refusalCode(access, scope instanceof Exchange && scope.connection ? scope : undefined) ??
      visits.get(context.switchToWs().getClient<object>())?.refusalBy(context.getClass());
    if (code === 'UNAUTHENTICATED' || code === 'FORBIDDEN')
      scope?.application?.events.emit({ type: 'denial', status: code === 'FORBIDDEN' ? 403 : 401 });
    return code === undefined || refuse(code, context);
  },
};
