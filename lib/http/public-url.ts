import * as v from 'valibot';
import type { HttpRequest } from './http-request.js';
import type { NativeRequest } from './native.js';

export const baseUrlSchema: v.GenericSchema<string> = v.pipe(
  v.string(),
  v.check(
    (url) => /^https?:\/\/[^@?#\s]+$/i.test(url) && URL.canParse(url),
    'must be an http or https URL with no query',
  ),
);

/** Where browsers see the application: the `baseURL` option, or else the platform's view through trusted proxies. */
export class PublicUrl {
  /** The `baseURL` option. */
  readonly configured: URL | undefined;
  private readonly basePath: string;

  /** @internal */
  constructor(baseURL: string | undefined) {
    this.configured = baseURL === undefined ? undefined : new URL(baseURL);
    this.basePath = this.configured?.pathname.replace(/\/+$/, '') ?? '';
  }

  /** The scheme, the host and the port. */
  origin(request: HttpRequest): string {
    const { protocol = 'http', host = request.getHeader('host') } = request.native as NativeRequest;
    return this.configured?.origin ?? `${protocol}://${host}`.toLowerCase();
  }

  /** Replaces `${baseURL}`, in either spelling. Nothing is evaluated. */
  substitute(text: string, request: HttpRequest): string {
    return text.replace(/\$\{baseU(RL|rl)\}/g, () => this.origin(request) + this.basePath);
  }

  /** A URL as a browser must ask for it. A proxy may strip the path of `baseURL`, or pass it on. */
  external(url: string): string {
    return url.startsWith('/') && !url.startsWith('//') && !this.hasBasePath(url) ? this.basePath + url : url;
  }

  /** The URL of a request as the browser asked for it. A proxy may say that it has stripped the path of `baseURL`. */
  asRequested(url: string, request: HttpRequest): string {
    const prefix = request.getHeader('x-forwarded-prefix');
    return prefix === this.basePath || prefix === `${this.basePath}/` ? this.basePath + url : this.external(url);
  }

  /** Whether a browser that is sent to this local URL makes this request. */
  leadsTo(url: string, request: HttpRequest): boolean {
    const asked = this.external(url);
    return asked === request.url || asked === this.basePath + request.url;
  }

  /** Whether a path that the browser asks for is this request's. */
  isPathOf(path: string, request: HttpRequest): boolean {
    return path === request.path || path === this.basePath + request.path;
  }

  private hasBasePath(url: string): boolean {
    return url.startsWith(this.basePath) && /^($|[/?])/.test(url.slice(this.basePath.length));
  }
}
