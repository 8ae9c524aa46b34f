import { HttpException } from '@nestjs/common';
import { REFUSAL_PATH } from '../http/http-platform.js';
import { type NativeRequest, type NativeResponse, rawRequestOf } from '../http/native.js';
import { logAsSent } from '../http/pino-lines.js';
import { ResponseHold } from '../http/response-hold.js';
import type { Exchange } from '../mechanisms/contract/exchange.js';
import { DRAFTED, httpError, type Refusal } from './refusal.js';

/**
 * Takes a request that the entry hook has refused past its resource, and through the application's CORS and security
 * headers, to where it can be answered. Middleware that answers every path cannot serve it on the way.
 */
export class Detour {
  private readonly hold: ResponseHold;

  /** @param refusal Absent for an endpoint's request, which is yet to be decided. */
  constructor(
    private readonly exchange: Exchange,
    readonly refusal: Refusal | undefined,
  ) {
    this.hold = new ResponseHold(exchange.response.raw, () => this.intercept());
  }

  start(): void {
    const { request, response, pass } = this.exchange;
    const placeholder = { method: pass.expectsCrossSite ? 'GET' : request.method, url: REFUSAL_PATH };
    logAsSent(response.raw, request, placeholder);
    this.exchange.dispatch(placeholder);
  }

  /** Gives the request its own URL back, for filters and logs. Gives false if it was answered on the way. */
  arrive(request: NativeRequest, response: NativeResponse): boolean {
    if (!this.hold.isWatching) return false;
    this.hold.open();
    const { url } = this.exchange.request;
    Object.assign(rawRequestOf(request), { url, originalUrl: url });
    this.exchange.response.native = response;
    return true;
  }

  private intercept(): void {
    const { request, response } = this.exchange;
    const { statusCode } = response.raw;
    // An error or a redirect, such as a rate limit or the way to HTTPS, gives nothing away.
    if (statusCode >= 300 && statusCode !== 304 && statusCode !== 404) return this.hold.open();
    if (request.method === 'OPTIONS' && response.raw.hasHeader('Access-Control-Allow-Methods'))
      return this.hold.replace('');

    const { forwardTo, status = 200, body = '' } = response;
    const [contentType = 'text/plain; charset=utf-8'] = response.takeHeader('content-type');
    for (const [name, values] of response.takeHeaders()) response.raw.setHeader(name, values);
    if (this.refusal !== DRAFTED) {
      const error = this.refusal instanceof HttpException ? this.refusal : httpError(this.refusal ? 500 : 401);
      return this.hold.refuse(error.getStatus(), JSON.stringify(error.getResponse()), 'application/json');
    }
    if (forwardTo !== undefined) response.raw.setHeader('Location', forwardTo);
    this.hold.refuse(forwardTo === undefined ? status : 302, body, contentType);
  }
}
