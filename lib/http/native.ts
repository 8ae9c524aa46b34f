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

/** An HTTP/2 response does not say that it has closed, so a handler that then awaits Fastify's reply would never end. */
export function markClosed(raw: ServerResponse): void {
  if (raw.closed === undefined) Reflect.set(raw, 'closed', true);
}
