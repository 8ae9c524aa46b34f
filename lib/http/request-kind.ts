import type { IncomingMessage } from 'node:http';
import type { SecurityRequest } from './security-request.js';

export type RequestKind = SecurityRequest['kind'];

const PAGE_DESTINATIONS = new Set(['document', 'iframe', 'frame']);

const calls = new WeakSet<IncomingMessage>();

/** Notes that the request is a GraphQL call. Whatever its headers say, no redirect or page may answer it. */
export function markAsCall(request: IncomingMessage): void {
  calls.add(request);
}

export function isCall(request: IncomingMessage): boolean {
  return calls.has(request);
}

/** A service worker that passes a navigation on loses its destination, and its mode too if it changes the request. */
function isPassedOnNavigation(request: SecurityRequest): boolean {
  const mode = request.getHeader('sec-fetch-mode');
  return mode === 'navigate' || (mode === 'same-origin' && request.getHeader('upgrade-insecure-requests') === '1');
}

export function requestKind(request: SecurityRequest): RequestKind {
  if (request.method === 'OPTIONS' || isCall(request.raw)) return 'other';
  const destination = request.getHeader('sec-fetch-dest');
  if (destination === 'empty') return isPassedOnNavigation(request) ? 'navigation' : 'other';
  if (destination !== undefined) return PAGE_DESTINATIONS.has(destination) ? 'navigation' : 'other';
  if (request.getHeader('x-requested-with') !== undefined) return 'other';
  const accept = request.getHeader('accept')?.trim() ?? '*/*';
  if (accept === '*/*') return 'unspecified';
  return /text\/html|application\/xhtml\+xml/i.test(accept) ? 'navigation' : 'other';
}

export function isSafeMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'OPTIONS';
}
