import * as v from 'valibot';
import { optionsObject } from '../base/options/parse-options.js';
import { quote, type SecurityLog } from '../base/security-log.js';
import type { Frontends } from './frontends.js';
import type { PublicUrl } from './public-url.js';
import { isCall, isSafeMethod } from './request-kind.js';
import type { RequestView } from './request-view.js';

/** The options of the protection against cross-site request forgery. */
export interface CsrfOptions {
  /**
   * Other origins whose pages may send unsafe requests with the caller's cookies, such as `https://app.example.com`.
   * Default: none.
   */
  trustedOrigins?: readonly string[];
}

export const originSchema: v.GenericSchema<string> = v.pipe(
  v.string(),
  v.check(
    (text) => /^[a-z][a-z\d+.-]*:\/\/[^/?#*@\s]+\/?$/i.test(text) && URL.canParse(text),
    'must be an origin such as https://app.example.com',
  ),
  v.transform((text) => (/^http/i.test(text) ? new URL(text).origin : text.replace(/\/$/, ''))),
);

export const csrfSchema: v.GenericSchema<unknown, CsrfOptions | false> = v.lazy((input) =>
  input === false ? v.literal(false) : optionsObject({ trustedOrigins: v.optional(v.array(originSchema)) }),
);

/** Tells where a request comes from, by Fetch Metadata and else by `Origin`. A request with neither is no browser's. */
export class CrossSiteCheck {
  constructor(
    private readonly options: CsrfOptions | false,
    private readonly publicUrl: PublicUrl,
    /** Absent unless there are some. */
    readonly frontends?: Frontends,
  ) {}

  get isEnabled(): boolean {
    return this.options !== false;
  }

  isSameOrigin(request: RequestView): boolean {
    const site = request.getHeader('sec-fetch-site');
    if (site !== undefined) return site === 'same-origin' || site === 'none';
    const sender = request.getHeader('origin')?.toLowerCase();
    if (sender === undefined) return true;
    const own = this.publicUrl.origin(request);
    // A proxy that ends TLS may hide the scheme.
    return sender === own || (!this.publicUrl.configured && sender === own.replace(/^http:/, 'https:'));
  }

  /** Whether the sender is this application, or one that it trusts. */
  isTrusted(request: RequestView): boolean {
    if (this.options === false || this.isSameOrigin(request) || this.frontends?.sent(request)) return true;
    return this.options.trustedOrigins?.includes(request.getHeader('origin') ?? '') ?? false;
  }

  isForged(request: RequestView): boolean {
    return (!isSafeMethod(request.method) || isCall(request.raw)) && !this.isTrusted(request);
  }

  /** Says once, for each of the ways in which a set-up leads to it, why a request counts as forged. */
  explainRefusal(request: RequestView, log: SecurityLog): void {
    const refused = "A cross-site request that used the caller's cookies, or posted a login, was refused.";
    const sender = request.getHeader('origin');
    if (sender === 'null') {
      return log.warnOnce(
        'hidden origin',
        `${refused} It came with Origin: null. If the page is yours, take it out of any sandboxed frame, and change a Referrer-Policy of no-referrer to same-origin, also in a proxy or a meta tag.`,
      );
    }
    const facts = `It came from ${quote(sender ?? 'another site')} to ${quote(this.publicUrl.origin(request))}.`;
    log.warnOnce(
      'cross-site',
      `${refused} ${facts} If its origin is yours, list it in frontendOrigins, or in csrf.trustedOrigins if it needs no CORS. Behind a proxy, set baseURL.`,
    );
  }
}
