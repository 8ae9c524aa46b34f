import { type IncomingHttpHeaders, type IncomingMessage, ServerResponse } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { type HttpPlatform, substituteMessage } from '../../http/http-platform.js';
import type { NativeRequest, NativeResponse } from '../../http/native.js';

const BEARER = /^bearer /i;

function hasNoRoute(): never {
  throw new TypeError('The handshake of a socket has no route, and cannot be forwarded.');
}

export const NO_PLATFORM: HttpPlatform = {
  routerHabits: hasNoRoute,
  addFirst: hasNoRoute,
  addNext: hasNoRoute,
  wrapHandlers: hasNoRoute,
  dispatch: hasNoRoute,
  matchedRoute: hasNoRoute,
  addressOf: hasNoRoute,
};

function entryOf(fields: unknown, name: string): unknown {
  if (typeof fields !== 'object' || fields === null) return undefined;
  return Object.entries(fields).find(([key]) => key.toLowerCase() === name)?.[1];
}

/** No other header is taken from a client's payload, where it could pose as one that a proxy or the browser sets. */
export function authorizationIn(payload: unknown): string | undefined {
  const header = entryOf(payload, 'authorization') ?? entryOf(entryOf(payload, 'headers'), 'authorization');
  if (typeof header === 'string' && header !== '') return header;
  const token = entryOf(payload, 'token');
  if (typeof token !== 'string' || token === '') return undefined;
  return BEARER.test(token) ? token : `Bearer ${token}`;
}

/** What a foreign page must have known by itself. A browser or a proxy may have added any other header for it. */
export function withoutAmbientCredentials(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const { host = headers[':authority'] as string | undefined, origin, authorization } = headers;
  return { host, origin, ...(BEARER.test(authorization ?? '') && { authorization }) };
}

/** A copy of the handshake, so that nothing which a mechanism leaves on it reaches the next message. */
export function copyOf(
  handshake: IncomingMessage,
  headers: IncomingHttpHeaders,
  address?: string,
): IncomingMessage & NativeRequest {
  const message = substituteMessage(handshake, { method: 'GET', url: handshake.url ?? '/' });
  const socket = handshake.socket as Partial<TLSSocket> | undefined;
  message.headers = { ...headers, 'sec-fetch-dest': 'websocket' };
  message.rawHeaders = Object.entries(message.headers).flatMap(([name, value]) => [name, String(value)]);
  return Object.assign(message, {
    protocol: socket?.encrypted ? 'https' : 'http',
    ip: address ?? socket?.remoteAddress,
  });
}

export function responseToNowhere(request: IncomingMessage): NativeResponse {
  const response: NativeResponse = Object.assign(new ServerResponse(request), {
    status: () => response,
    send: () => response,
  });
  return response;
}
