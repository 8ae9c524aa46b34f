import type { IncomingMessage, ServerResponse } from 'node:http';
import onHeaders from 'on-headers';

/** pino-http, and so nestjs-pino, keeps a logger here for each time that it has seen the response. */
type LoggedResponse = ServerResponse & { readonly allLogs?: unknown };

interface RequestLine {
  readonly method: string;
  readonly url: string;
}

interface SentRequest extends RequestLine {
  readonly raw: IncomingMessage;
}

interface PinoLogger {
  bindings(): Record<string, Partial<RequestLine> | null | undefined>;
  child(bindings: object): PinoLogger;
}

const END_EVENTS = ['finish', 'close'];

function loggersOf({ allLogs }: LoggedResponse): PinoLogger[] {
  return Array.isArray(allLogs) ? (allLogs as PinoLogger[]) : [];
}

function lineWriters(raw: ServerResponse): (() => void)[] {
  return (raw.listeners('finish') as (() => void)[]).filter(({ name }) => name === 'onResponseComplete');
}

/** The URL as the logger's serializers and `redact` leave it, since they may take a secret out of it. */
function shownUrl(logger: PinoLogger, substitute: RequestLine, { raw, url }: SentRequest): unknown {
  const [key] = Object.entries(logger.bindings()).find(([, value]) => value?.url === substitute.url) ?? [];
  if (key === undefined) return undefined;
  const request: unknown = Object.create(raw, { url: { value: url }, originalUrl: { value: url } });
  return logger.child({ [key]: request }).bindings()[key]?.url;
}

/** pino turns a request into text as soon as it sees it, and its public methods can only add to that text. */
function relabel(logger: PinoLogger, substitute: RequestLine, sent: SentRequest): void {
  const key = Object.getOwnPropertySymbols(logger).find(({ description }) => description === 'pino.chindings');
  const bindings: unknown = key && Reflect.get(logger, key);
  if (!key || typeof bindings !== 'string') return;
  const swap = (text: string, name: keyof RequestLine, value: unknown): string =>
    typeof value === 'string'
      ? text.replace(`"${name}":${JSON.stringify(substitute[name])}`, () => `"${name}":${JSON.stringify(value)}`)
      : text;
  Reflect.set(logger, key, swap(swap(bindings, 'url', shownUrl(logger, substitute, sent)), 'method', sent.method));
}

/**
 * Has pino-http write one line, for the request as it was sent, although a substitute is about to pass it. The
 * substitute cannot simply carry the URL as `originalUrl`: a proxy that goes by it would carry out a refused request.
 */
export function logAsSent(raw: ServerResponse, sent: SentRequest, substitute: RequestLine): void {
  const known = loggersOf(raw).length;
  const writers = lineWriters(raw).length;
  onHeaders(raw, () => {
    try {
      for (const logger of loggersOf(raw).slice(known)) relabel(logger, substitute, sent);
    } catch {
      // A logger of another shape, or a serializer that fails, keeps the substitute's URL. The response must go out.
    }
    if (writers === 0) return;
    for (const writer of lineWriters(raw).slice(writers)) for (const event of END_EVENTS) raw.off(event, writer);
  });
}
