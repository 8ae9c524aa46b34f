import { type Agent, type IncomingHttpHeaders, request } from 'node:http';
import { connect } from 'node:http2';
import type { Readable } from 'node:stream';

export interface RequestOptions {
  method?: string;
  headers?: Record<string, string | string[]>;
  /** An object is sent as JSON. Any body makes the method POST, unless one is given. */
  body?: string | Buffer | object;
  form?: Record<string, string>;
  agent?: Agent;
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  json: any;
}

export function basic(name: string, password: string) {
  return { authorization: `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}` };
}

function encode({ body, form }: RequestOptions): [string | Buffer | undefined, string | undefined] {
  if (form) return [new URLSearchParams(form).toString(), 'application/x-www-form-urlencoded'];
  if (body === undefined || typeof body === 'string' || Buffer.isBuffer(body)) return [body, undefined];
  return [JSON.stringify(body), 'application/json'];
}

/** The servers that speak HTTP/2, without TLS. */
export const http2Origins = new Set<string>();

function read(body: Readable, status: number, headers: IncomingHttpHeaders): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    body.on('data', (chunk) => chunks.push(chunk)).on('error', reject);
    body.on('end', () => {
      const text = Buffer.concat(chunks).toString();
      const isJson = text !== '' && /json/.test(headers['content-type'] ?? '');
      resolve({ status, headers, text, json: isJson ? JSON.parse(text) : undefined });
    });
  });
}

/** `host` goes as `:authority`, and `transfer-encoding` stands for a body whose length is not declared. */
function sendOverHttp2(origin: string, path: string, method: string, headers: object, payload?: string | Buffer) {
  const named = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
  const { host = new URL(origin).host, connection: _, 'transfer-encoding': isChunked, ...rest } = named;
  const length = payload === undefined || isChunked ? {} : { 'content-length': Buffer.byteLength(payload) };
  const session = connect(origin);
  return new Promise<Reply>((resolve, reject) => {
    session.on('error', reject);
    const stream = session.request(
      { ':method': method, ':path': path, ':authority': host, ...length, ...rest },
      { endStream: payload === undefined },
    );
    stream.on('response', (head) =>
      resolve(read(stream, head[':status']!, Object.fromEntries(Object.entries(head).slice(1)))),
    );
    stream.on('error', reject).on('close', () => reject(new Error('The stream closed without a response')));
    if (payload !== undefined) stream.end(payload);
  }).finally(() => session.destroy());
}

/** Sends the target exactly as it is written, with no header of its own, and follows no redirect. */
export function send(origin: string, target: string, options: RequestOptions = {}): Promise<Reply> {
  const [payload, type] = encode(options);
  const { method = payload === undefined ? 'GET' : 'POST', agent = false } = options;
  const headers = { ...(type && { 'content-type': type }), ...options.headers };
  if (http2Origins.has(origin)) return sendOverHttp2(origin, target, method, headers, payload);
  return new Promise((resolve, reject) => {
    const outgoing = request(origin, { path: target, method, headers, agent }, (response) =>
      resolve(read(response, response.statusCode!, response.headers)),
    );
    outgoing.on('error', reject).end(payload);
  });
}
