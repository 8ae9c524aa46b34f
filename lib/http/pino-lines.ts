import type { ServerResponse } from 'node:http';
import onHeaders from 'on-headers';

/** pino-http, and so nestjs-pino, keeps a logger here for each time that it has seen the response. */
type LoggedResponse = ServerResponse & { readonly allLogs?: unknown };

interface RequestLine {
  readonly method: string;
  readonly url: string;
}

const END_EVENTS = ['finish', 'close'];

function loggersOf({ allLogs }: LoggedResponse): object[] {
  return Array.isArray(allLogs) ? (allLogs as object[]) : [];
}

function lineWriters(raw: ServerResponse): (() => void)[] {
  return (raw.listeners('finish') as (() => void)[]).filter(({ name }) => name === 'onResponseComplete');
}

/** pino turns a request into text as soon as it sees it, and can only add to that text. */
function relabel(logger: object, from: RequestLine, to: RequestLine): void {
  const key = Object.getOwnPropertySymbols(logger).find(({ description }) => description === 'pino.chindings');
  const bindings: unknown = key && Reflect.get(logger, key);
  if (!key || typeof bindings !== 'string') return;
  const swap = (text: string, name: keyof RequestLine): string =>
    text.replace(`"${name}":${JSON.stringify(from[name])}`, () => `"${name}":${JSON.stringify(to[name])}`);
  Reflect.set(logger, key, swap(swap(bindings, 'url'), 'method'));
}

/**
 * Has pino-http write one line, for the request as it was sent, although a substitute is about to pass it. The
 * substitute cannot simply carry the URL as `originalUrl`: a proxy that goes by it would carry out a refused request.
 */
export function logAsSent(raw: ServerResponse, sent: RequestLine, substitute: RequestLine): void {
  const known = loggersOf(raw).length;
  const writers = lineWriters(raw).length;
  onHeaders(raw, () => {
    for (const logger of loggersOf(raw).slice(known)) relabel(logger, substitute, sent);
    if (writers === 0) return;
    for (const writer of lineWriters(raw).slice(writers)) for (const event of END_EVENTS) raw.off(event, writer);
  });
}
