import { cookieValues } from '../../http/cookie-values.js';
import type { RequestView } from '../../http/request-view.js';
import type { ResponseView } from '../../http/response-view.js';
import { type OwnerHint, UNKNOWN_OWNER } from './session-id.js';
import { type SessionCookie, siblingCookie } from './session-options.js';
import { LONGEST_COOKIE_MS } from './stored-time.js';

/** Version 1: a salt, and the hash of that salt with a caller's name and source. */
const VALUE = /^1\.([\w-]{43})\.([\w-]{11})$/;
/** The most that browsers allow, so that it outlasts any remember-me cookie. */
const LASTING_SECONDS = LONGEST_COOKIE_MS / 1000;

/** Tells whose browser this last was, where the session cookie no longer does. It grants nothing. */
export class OwnerCookie {
  private readonly cookie: SessionCookie;

  constructor(
    sessionCookie: SessionCookie,
    private readonly exchange: { readonly request: RequestView; readonly response: ResponseView },
  ) {
    this.cookie = siblingCookie(sessionCookie, 'owner');
  }

  read(): OwnerHint | undefined {
    const [value, other] = cookieValues(this.exchange.request, this.cookie.name);
    if (value === undefined) return undefined;
    const [, salt, hint] = VALUE.exec(value) ?? [];
    return salt && hint && other === undefined ? { salt, hint } : UNKNOWN_OWNER;
  }

  /** @param lasts Whether it is to survive a restart of the browser. */
  write({ salt, hint }: OwnerHint, lasts: boolean): void {
    const { name, options } = this.cookie;
    this.exchange.response.setCookie(
      name,
      `1.${salt}.${hint}`,
      lasts ? { ...options, maxAge: LASTING_SECONDS } : options,
    );
  }

  clear(): void {
    this.exchange.response.clearCookie(this.cookie.name, this.cookie.options);
  }
}
