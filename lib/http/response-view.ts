import { serialize } from 'cookie';
import { type ServerResponse, validateHeaderName, validateHeaderValue } from 'node:http';
import onHeaders from 'on-headers';
import type { CookieOptions, HttpResponse } from './http-response.js';
import { type NativeResponse, rawResponseOf } from './native.js';

const PARTITIONED = { sameSite: 'none', secure: true, partitioned: true } as const;

/** A mechanism's answer, held back until it is known whether and where it is sent. Cookies are always sent. */
export class ResponseView implements HttpResponse {
  body: string | Buffer | undefined;
  status: number | undefined;
  forwardTo: string | undefined;
  /**
   * Set for a script of a frontend on another site, where browsers drop a Lax cookie. A partitioned one comes back only
   * under that frontend, so no third site can use it.
   */
  partitionsCookies = false;
  #native: NativeResponse;
  readonly #raw: ServerResponse;
  #headers: Map<string, string | readonly string[]> | undefined;
  #cookies: Map<string, string> | undefined;

  constructor(native: NativeResponse) {
    this.#raw = rawResponseOf(native);
    this.#native = native;
  }

  get native(): NativeResponse {
    return this.#native;
  }

  /** Fastify makes a new reply for each dispatch onto the same raw response. */
  set native(native: NativeResponse) {
    this.#native = native;
  }

  get raw(): ServerResponse {
    return this.#raw;
  }

  /** Whether the answer sends the browser, or the request, somewhere else. */
  get leadsElsewhere(): boolean {
    return this.forwardTo !== undefined || (this.status !== undefined && this.status >= 300 && this.status < 400);
  }

  setStatus(code: number): void {
    if (!Number.isInteger(code) || code < 200 || code > 599) throw new RangeError('A status must be from 200 to 599.');
    this.status = code;
  }

  setHeader(name: string, value: string | readonly string[]): void {
    validateHeaderName(name);
    const values = [value].flat();
    for (const text of values) validateHeaderValue(name, text);
    if (name.toLowerCase() === 'set-cookie') for (const line of values) this.#addCookie(line, line);
    else (this.#headers ??= new Map()).set(name.toLowerCase(), value);
  }

  /** Removes a header from the answer, and gives its values. */
  takeHeader(lowerCaseName: string): string[] {
    const value = this.#headers?.get(lowerCaseName);
    this.#headers?.delete(lowerCaseName);
    return [value ?? []].flat();
  }

  setCookie(name: string, value: string, options: CookieOptions = {}): void {
    const { path = '/', httpOnly = true, sameSite = 'lax' } = options;
    const partition = this.partitionsCookies && sameSite === 'lax' ? PARTITIONED : undefined;
    const line = serialize(name, value, { ...options, path, httpOnly, sameSite, ...partition });
    this.#addCookie(`${name};${path};${options.domain ?? ''}`, line);
  }

  clearCookie(name: string, options: CookieOptions = {}): void {
    this.setCookie(name, '', { ...options, maxAge: 0, expires: new Date(0) });
  }

  /** Puts the headers on the real response. */
  flushHeaders(): void {
    if (this.#headers === undefined || this.raw.headersSent) return;
    for (const [name, value] of this.takeHeaders()) this.raw.setHeader(name, value);
  }

  takeHeaders(): Iterable<[string, string | readonly string[]]> {
    const headers = this.#headers ?? [];
    this.#headers = undefined;
    return headers;
  }

  /**
   * Sets a default that the handler may replace.
   * @param mayWriteRaw Whether the handler may pass Fastify's reply by. A header on the raw response slows all the others.
   */
  forbidCaching(mayWriteRaw: boolean): void {
    const reply = this.#native;
    if (this.#raw.headersSent) return;
    if (reply === (this.#raw as unknown) || mayWriteRaw || !reply.header)
      this.#raw.setHeader('Cache-Control', 'no-store');
    else reply.header('Cache-Control', 'no-store');
  }

  discard(): void {
    this.#headers = this.status = this.body = this.forwardTo = undefined;
  }

  // Added as the headers leave, because a handler's own Set-Cookie or Cache-Control would replace ours.
  #addCookie(identity: string, line: string): void {
    if (this.#cookies === undefined) {
      const cookies = (this.#cookies = new Map<string, string>());
      const raw = this.raw;
      onHeaders(raw, () => {
        // A held response has not left yet, and a cookie from `secureResponse` needs a listener of its own.
        this.#cookies = undefined;
        raw.setHeader(
          'Set-Cookie',
          [raw.getHeader('Set-Cookie') ?? []]
            .flat()
            .map(String)
            .concat(...cookies.values()),
        );
        raw.setHeader('Cache-Control', 'no-store');
      });
    }
    this.#cookies.set(identity, line);
  }
}
