import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2Stream } from 'node:http2';

/** What an Express and a Fastify request have in common. Only Fastify's has `raw`. */
export interface NativeRequest {
  readonly raw?: IncomingMessage;
  readonly body?: unknown;
  readonly ip?: string;
  readonly protocol?: string;
  readonly host?: string;
  user?: unknown;
}

/** What an Express and a Fastify response have in common. Only Fastify's has `raw`. */
export interface NativeResponse {
  readonly raw?: ServerResponse;
  status(code: number): unknown;
  /** A socket's stand-in response has none. */
  header?(name: string, value: string): unknown;
  send(body?: string | Buffer): unknown;
}

export function rawRequestOf(request: NativeRequest): IncomingMessage {
  return request.raw ?? (request as IncomingMessage);
}

export function rawResponseOf(response: NativeResponse): ServerResponse {
  return response.raw ?? (response as unknown as ServerResponse);
}

/** Under Fastify's `http2` option, the raw request and response only resemble those of HTTP/1. */
export function http2StreamOf(raw: IncomingMessage | ServerResponse): Http2Stream | undefined {
  const { stream } = raw as { stream?: Partial<Http2Stream> };
  return typeof stream?.endAfterHeaders === 'boolean' ? (stream as Http2Stream) : undefined;
}

/** Whether the response has been sent, or the client has left. No `close` event may follow then. */
export function isClosed(raw: ServerResponse): boolean {
  return raw.closed ?? http2StreamOf(raw)?.destroyed ?? false;
}

/**
 * Once its client has left, an HTTP/2 response says neither that it has closed nor that it was ended. Fastify's reply
 * waits for one or both, so a handler that awaits the reply would never finish.
 */
export function markClosed(raw: ServerResponse): void {
  if (raw.closed !== undefined || !http2StreamOf(raw)) return;
  Reflect.set(raw, 'closed', true);
  const end = raw.end.bind(raw);
  Reflect.set(raw, 'end', (...args: unknown[]): unknown => {
    Object.defineProperty(raw, 'writableEnded', { configurable: true, value: true });
    return Reflect.apply(end, raw, args) as unknown;
  });
}
