import { type IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { NativeRequest, NativeResponse } from './native.js';

/** A step in a request's path. It calls `next` to go on, or `next(error)` for the application's filters to answer. */
export type Stage = (request: NativeRequest, response: NativeResponse, next: (error?: unknown) => void) => void;

/** Runs a route's or an error's handler, and returns what that returns. */
export type HandlerRunner = (request: NativeRequest, handler: () => unknown) => unknown;

/** The route that a request has reached. */
export interface MatchedRoute {
  readonly method: string;
  /** The request's target, after any rewriting by middleware. */
  readonly target: string;
  /** The path that the route was declared with. */
  readonly template: string | undefined;
}

/** How a router matches paths. */
export interface RouterHabits {
  /** Whether a file server sees a request before the routes do. */
  readonly servesFilesFirst?: boolean;
  /** Otherwise the most specific route wins. */
  readonly firstDeclaredWins: boolean;
  readonly caseSensitive: boolean;
  readonly ignoresTrailingSlash: boolean;
  /** A request's path as the router compares it. */
  readPath(path: string): string;
}

/** Where a refused request is sent instead of to its resource. A request from outside finds nothing there. */
export const REFUSAL_PATH = '/.jakarta-security/refusal';

/** What differs between Express and Fastify. */
export interface HttpPlatform {
  routerHabits(): RouterHabits;
  /** Puts a stage ahead of everything else. */
  addFirst(stage: Stage): void;
  /** Puts a stage after what is mounted by now. */
  addNext(stage: Stage): void;
  /** Has `run` call every handler. Call the function that it returns once all routes are there. */
  wrapHandlers(run: HandlerRunner): () => void;
  /** Runs another request through the whole application, onto the same response. */
  dispatch(message: IncomingMessage, response: NativeResponse): void;
  matchedRoute(request: NativeRequest): MatchedRoute;
  /** What `request.ip` would be for a message that the platform never sees, such as a socket's handshake. */
  addressOf(message: IncomingMessage): string | undefined;
}

/** A request to dispatch in place of the one that arrived. */
export interface Substitute {
  readonly method: string;
  readonly url: string;
  readonly body?: { readonly bytes: Buffer; readonly headers: IncomingHttpHeaders };
}

// These describe the original's body or its resource, and would be wrong for any other.
const OWN_HEADERS = /^(content-|transfer-encoding$|expect$|if-|range$)/;

export function substituteMessage(original: IncomingMessage, { method, url, body }: Substitute): IncomingMessage {
  const message = new IncomingMessage(original.socket);
  const { httpVersion, httpVersionMajor, httpVersionMinor } = original;
  Object.assign(message, {
    method,
    url,
    httpVersion,
    httpVersionMajor,
    httpVersionMinor,
    complete: true,
    _read: () => {},
  });
  const headers = Object.fromEntries(Object.entries(original.headers).filter(([name]) => !OWN_HEADERS.test(name)));
  if (body) Object.assign(headers, body.headers, { 'content-length': String(body.bytes.length) });
  if (httpVersionMajor === 2) {
    Object.assign(headers, { ':method': method, ':path': url });
    Object.assign(message, { authority: headers[':authority'] ?? headers.host, scheme: headers[':scheme'] });
  }
  message.headers = headers;
  message.rawHeaders = Object.entries(headers).flatMap(([name, value]) => [name, String(value)]);
  if (body) message.push(body.bytes);
  message.push(null);
  return message;
}
