import { type CallHandler, type ExecutionContext, HttpException, type NestInterceptor } from '@nestjs/common';
import { type Observable, tap } from 'rxjs';
import { andThen, recover } from '../base/awaitable.js';
import type { AuthenticationStatus } from '../context/authentication-status.js';
import { runInScope } from '../context/request-scope.js';
import type { NativeRequest } from '../http/native.js';
import { ResponseHold } from '../http/response-hold.js';
import { Exchange } from '../mechanisms/contract/exchange.js';
import { MessageContext } from '../mechanisms/contract/message-context.js';
import type { MechanismRouter } from '../mechanisms/mechanism-router.js';
import { httpError } from './refusal.js';

const TEXT_TYPE = /^text\/|json|xml|javascript|urlencoded/i;

/** Shows a handler's response to `secureResponse` before it leaves. Installed only if a mechanism has that method. */
export class SecureResponseInterceptor implements NestInterceptor {
  constructor(private readonly router: MechanismRouter) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const exchange = context.getType() === 'http' ? Exchange.of(context.getArgByIndex<NativeRequest>(0)) : undefined;
    if (!exchange || exchange.pass.forwarded) return next.handle();
    const hold = new ResponseHold(exchange.response.raw, () => runInScope(exchange, () => this.secure(exchange, hold)));
    // An error may come from a pipe, before the handler. Its answer is the filters' own.
    return next.handle().pipe(tap({ error: () => hold.isWatching && hold.open() }));
  }

  private secure(exchange: Exchange, hold: ResponseHold): void {
    const { response } = exchange;
    const isText = TEXT_TYPE.test(String(response.raw.getHeader('Content-Type')));
    const payload = isText ? hold.payload?.toString() : hold.payload;
    response.discard();
    response.body = payload;
    const context = new MessageContext(exchange, exchange.isProtected);
    context.login = exchange.caller;
    void recover(
      () => andThen(this.router.secureResponse(context), (status) => this.release(exchange, hold, status, payload)),
      (fault) => {
        exchange.application.log.fault(fault);
        this.refuse(hold, fault instanceof HttpException ? fault : httpError(500));
      },
    );
  }

  private release(
    { response }: Exchange,
    hold: ResponseHold,
    status: AuthenticationStatus,
    payload: string | Buffer | undefined,
  ): void {
    const { raw, body } = response;
    for (const [name, value] of response.takeHeaders()) raw.setHeader(name, value);
    if (status === 'SUCCESS' || status === 'NOT_DONE') {
      raw.statusCode = response.status ?? raw.statusCode;
      return body === payload ? hold.open() : hold.replace(body ?? '');
    }
    const code = (response.status ?? 0) >= 300 ? (response.status as number) : 401;
    if (body === payload && code >= 400) return this.refuse(hold, httpError(code));
    hold.refuse(code, body === payload ? '' : (body ?? ''), 'text/plain; charset=utf-8');
  }

  private refuse(hold: ResponseHold, error: HttpException): void {
    hold.refuse(error.getStatus(), JSON.stringify(error.getResponse()), 'application/json');
  }
}
