import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { parse as parseQuery } from 'node:querystring';
import type { Awaitable } from '../base/awaitable.js';
import { holdsFields, parseFields } from './body-fields.js';
import { hasBody, MAX_TAPPED_BODY_BYTES, tapBody } from './body-tap.js';
import { type NativeRequest, rawRequestOf } from './native.js';
import { type RequestKind, requestKind } from './request-kind.js';
import { decodeIfValid, originForm, pathOf } from './request-target.js';
import type { SecurityRequest } from './security-request.js';

/** Serverless adapters put the bytes in `body`, and some parsers put `{}` there for a type that is not theirs. */
function isParsed(body: unknown): boolean {
  if (typeof body !== 'object' || body === null || Buffer.isBuffer(body)) return false;
  for (const _name in body) return true;
  return false;
}

function textOrNothing(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

function field(fields: unknown, name: string): unknown {
  return typeof fields === 'object' && fields !== null && Object.hasOwn(fields, name)
    ? Reflect.get(fields, name)
    : undefined;
}

function decodeCookie(value: string): string {
  return decodeIfValid(value.length > 1 && value.startsWith('"') && value.endsWith('"') ? value.slice(1, -1) : value);
}

/** The request as it entered the application. Nothing is parsed until it is asked for. */
export class RequestView implements SecurityRequest {
  readonly method: string;
  readonly url: string;
  readonly path: string;
  readonly #native: NativeRequest;
  // Kept here because each Express request has a shape of its own, which makes every lookup on it slow.
  readonly #raw: IncomingMessage;
  readonly #headers: IncomingHttpHeaders;
  #query: object | undefined;
  #tap: Promise<Buffer | undefined> | undefined;
  #loading: Promise<void> | undefined;
  #earlyFields: unknown;

  constructor(native: NativeRequest) {
    const raw = rawRequestOf(native);
    this.#native = native;
    this.#raw = raw;
    this.#headers = raw.headers;
    this.method = raw.method ?? 'GET';
    this.url = originForm(raw.url ?? '/');
    this.path = pathOf(this.url);
  }

  get native(): NativeRequest {
    return this.#native;
  }

  get raw(): IncomingMessage {
    return this.#raw;
  }

  get kind(): RequestKind {
    return requestKind(this);
  }

  getHeader(name: string): string | undefined {
    const key = name.toLowerCase();
    const value: unknown = this.#headers[key] ?? (key === 'host' ? this.#headers[':authority'] : undefined);
    return typeof value === 'string' ? value : Array.isArray(value) ? value.join(', ') : undefined;
  }

  getParameter(name: string): string | undefined {
    return textOrNothing(field(this.query, name) ?? field(this.fields, name));
  }

  getPostedParameter(name: string, key = name): string | undefined {
    return this.mayHavePosted(key) ? textOrNothing(field(this.fields, name)) : this.getParameter(name);
  }

  mayHavePosted(name: string): boolean {
    if (this.method !== 'POST') return false;
    const { fields } = this;
    if (fields !== undefined) return field(fields, name) !== undefined;
    return holdsFields(this.#headers['content-type']) && hasBody(this.#raw);
  }

  get fields(): unknown {
    const { body } = this.#native;
    return isParsed(body) ? body : (this.#earlyFields ?? (Buffer.isBuffer(body) ? undefined : body));
  }

  get query(): object {
    return (this.#query ??= parseQuery(this.url.slice(this.path.length + 1)));
  }

  // The `cookie` package keeps the first of two cookies with one name, and would parse them all to find one.
  getCookie(name: string): string | undefined {
    const header = this.#headers.cookie ?? '';
    let found: string | undefined;
    for (let start = 0, end = 0; start < header.length; start = end + 1) {
      end = header.indexOf(';', start);
      if (end < 0) end = header.length;
      const pair = header.slice(start, end);
      const equals = pair.indexOf('=');
      if (equals < 0 || pair.slice(0, equals).trim() !== name) continue;
      if (found !== undefined) return undefined;
      found = pair.slice(equals + 1).trim();
    }
    return found && decodeCookie(found);
  }

  copyBody(): Awaitable<Buffer | undefined> {
    return hasBody(this.raw) ? (this.#tap ??= tapBody(this.raw)) : Buffer.alloc(0);
  }

  loadParameters(): Awaitable<void> {
    const type = this.#headers['content-type'];
    if (!holdsFields(type) || isParsed(this.#native.body) || !hasBody(this.raw)) return undefined;
    return (this.#loading ??= this.#loadFields(type));
  }

  async #loadFields(type: string): Promise<void> {
    const { body } = this.#native;
    const bytes = Buffer.isBuffer(body) && body.length <= MAX_TAPPED_BODY_BYTES ? body : await this.copyBody();
    this.#earlyFields = bytes && (await parseFields(type, bytes));
  }
}
