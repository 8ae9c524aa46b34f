import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { http2StreamOf } from './native.js';

type Write = (...args: unknown[]) => unknown;
const WRITES = ['writeHead', 'flushHeaders', 'write', 'end'] as const;
type WriteName = (typeof WRITES)[number];

const CONTENT_HEADERS = /^(content-(?!security)|etag$|last-modified$|transfer-encoding$|accept-ranges$|trailer$)/;

function contentOf([chunk, encoding]: readonly unknown[]): string | Buffer {
  if (chunk instanceof Uint8Array) return Buffer.from(chunk);
  if (typeof chunk !== 'string') return '';
  return typeof encoding === 'string' && Buffer.isEncoding(encoding) ? Buffer.from(chunk, encoding) : chunk;
}

/** Turns every further write to a finished response into nothing, where it would otherwise throw. */
export function muteResponse(raw: ServerResponse): void {
  for (const name of [...WRITES, 'setHeader', 'appendHeader', 'removeHeader']) Reflect.set(raw, name, () => raw);
}

/** Stops a response at its first bytes, so that it can be looked at and then let through, changed or replaced. */
export class ResponseHold {
  /** The whole body, unless it is a stream. */
  payload: string | Buffer | undefined;
  private state: 'watching' | 'gathering' | 'holding' | 'open' | 'replaced' = 'watching';
  private readonly originals = {} as Record<WriteName, Write>;
  private queue: [WriteName, unknown[]][] = [];
  private pieces: (string | Buffer)[] = [];
  private size = 0;
  private isPiped = false;

  constructor(
    private readonly raw: ServerResponse,
    private readonly onHeld: (hold: ResponseHold) => void,
  ) {
    raw.once('pipe', () => (this.isPiped = true));
    for (const name of WRITES) {
      this.originals[name] = (Reflect.get(raw, name) as Write).bind(raw);
      Reflect.set(raw, name, (...args: unknown[]) => this.intercept(name, args));
    }
  }

  get isWatching(): boolean {
    return this.state === 'watching';
  }

  /** Lets through what was written, and all that follows. */
  open(): void {
    if (this.state === 'replaced') return;
    const queue = this.queue;
    this.letThrough();
    for (const [name, args] of queue) this.originals[name](...args);
    if (queue.at(-1)?.[0] === 'write') this.raw.emit('drain');
  }

  /** Sends this body under the headers that are set, and drops what was written. */
  replace(body: string | Buffer): void {
    this.letThrough();
    this.raw.removeHeader('ETag');
    this.raw.removeHeader('Transfer-Encoding');
    if (this.raw.statusCode !== 204) this.raw.setHeader('Content-Length', Buffer.byteLength(body));
    // Over HTTP/2 even an empty write is an error where no body is allowed.
    this.originals.end(body.length > 0 ? body : undefined);
    this.state = 'replaced';
    this.raw.once('finish', () => muteResponse(this.raw));
  }

  /** Sends another answer altogether, with no trace of the content that was written. */
  refuse(status: number, body: string | Buffer, contentType: string): void {
    for (const name of this.raw.getHeaderNames()) if (CONTENT_HEADERS.test(name)) this.raw.removeHeader(name);
    this.raw.statusCode = status;
    this.raw.setHeader('Content-Type', contentType);
    this.raw.setHeader('Cache-Control', 'no-store');
    this.replace(body);
  }

  private letThrough(): void {
    this.state = 'open';
    this.queue = [];
    Reflect.deleteProperty(this.raw, 'headersSent');
  }

  private intercept(name: WriteName, args: unknown[]): unknown {
    if (this.state === 'open') return this.originals[name](...args);
    if (name === 'writeHead') {
      if (this.state === 'watching') this.absorbHead(args);
    } else if (this.state !== 'replaced' && this.queue.at(-1)?.[0] !== 'end') {
      this.queue.push([name, args]);
      if (this.state !== 'holding') this.gather(name, contentOf(args));
    }
    return name === 'write' ? this.queue.length === 0 || (this.state === 'gathering' && this.isSliced) : this.raw;
  }

  /** Over HTTP/2, Fastify writes a large body in slices, for as long as no write asks it to wait. */
  private get isSliced(): boolean {
    return http2StreamOf(this.raw) !== undefined && this.size <= Number(this.raw.getHeader('Content-Length'));
  }

  // Fastify may send a whole body as write() and end(). Unlike a stream, it does both before any other code runs.
  private gather(name: WriteName, content: string | Buffer): void {
    if (this.state === 'watching') {
      this.state = 'gathering';
      // The frameworks would otherwise take a held response for one that nobody has answered.
      Object.defineProperty(this.raw, 'headersSent', { configurable: true, value: true });
      if (name === 'write') queueMicrotask(() => this.hold(undefined));
    }
    if (content.length > 0) this.pieces.push(content);
    this.size += Buffer.byteLength(content);
    const { pieces } = this;
    if (name === 'flushHeaders' || this.isPiped || (pieces.length > 1 && !this.isSliced)) this.hold(undefined);
    else if (name === 'end')
      this.hold(pieces.length > 1 ? Buffer.concat(pieces.map((piece) => Buffer.from(piece))) : (pieces[0] ?? ''));
  }

  private hold(payload: string | Buffer | undefined): void {
    if (this.state !== 'gathering') return;
    this.state = 'holding';
    this.payload = payload;
    this.pieces = [];
    this.onHeld(this);
  }

  private absorbHead([status, ...rest]: unknown[]): void {
    this.raw.statusCode = status as number;
    const headers = rest.find((argument) => typeof argument === 'object' && argument !== null);
    if (Array.isArray(headers)) {
      const list = (Array.isArray(headers[0]) ? headers.flat() : headers) as string[];
      for (let index = 0; index < list.length; index += 2)
        this.raw.appendHeader(String(list[index]), list[index + 1] ?? '');
      return;
    }
    for (const [name, value] of Object.entries((headers ?? {}) as OutgoingHttpHeaders)) {
      if (value !== undefined) this.raw.setHeader(name, value);
    }
  }
}
