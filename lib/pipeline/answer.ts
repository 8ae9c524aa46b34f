import { pageInsteadOfRedirect } from '../http/form-action.js';
import { isClosed } from '../http/native.js';
import { logAsSent } from '../http/pino-lines.js';
import { muteResponse } from '../http/response-hold.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';
import { DRAFTED, httpError, type Refusal } from './refusal.js';

/** Sends the mechanism's answer, or returns the error that the application's filters are to format. */
export function answer(exchange: Exchange, refusal: Refusal): Error | undefined {
  const { response } = exchange;
  const { raw, native, forwardTo, status = 200, body } = response;
  if (raw.headersSent) return undefined;
  raw.setHeader('Cache-Control', 'no-store');
  response.flushHeaders();
  response.discard();
  if (refusal !== DRAFTED) return refusal;

  const page =
    status === 302
      ? pageInsteadOfRedirect(exchange.request, raw, exchange.application.publicUrl.origin(exchange.request))
      : undefined;
  if (page !== undefined) {
    raw.removeHeader('Location');
    raw.setHeader('Content-Type', 'text/html; charset=utf-8');
    native.status(200);
    native.send(page);
  } else if (forwardTo === undefined) {
    if (body !== undefined && !raw.hasHeader('Content-Type'))
      raw.setHeader('Content-Type', 'text/plain; charset=utf-8');
    native.status(status);
    native.send(body);
  } else if (exchange.pass.forwarded) {
    return httpError(401);
  } else {
    raw.statusCode = 200;
    const forward = { method: 'GET', url: forwardTo };
    logAsSent(raw, exchange.request, forward);
    exchange.dispatch(forward, 'forwarded');
  }
  return undefined;
}

/** Sends the mechanism's answer from within a handler, and makes the platform ignore whatever the handler then gives. */
export async function answerForHandler(exchange: Exchange): Promise<void> {
  const { raw, native } = exchange.response;
  exchange.lifetime.outliveResponse();
  // What @Header() has set describes the handler's own payload.
  if (!raw.headersSent) (native as { removeHeader?(name: string): void }).removeHeader?.('Content-Type');
  const error = answer(exchange, DRAFTED);
  if (error) throw error;
  // Over HTTP/2, the response to HEAD counts as finished before it has begun.
  if (!(raw.writableEnded && raw.writableFinished) && !isClosed(raw))
    await new Promise((resolve) => raw.once('finish', resolve).once('close', resolve));
  muteResponse(raw);
  native.send = (): unknown => native;
}
