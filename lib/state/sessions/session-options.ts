import * as v from 'valibot';
import { type Component, componentSchema } from '../../base/options/component.js';
import { invalidOption, optionsObject, wholeNumber } from '../../base/options/parse-options.js';
import type { CookieOptions } from '../../http/http-response.js';
import type { SessionStore } from './session-store.js';

/** The `session` option. */
export interface SessionOptions {
  /** Keeps the sessions and the throttle's counts. Default: this process's memory. */
  store?: Component<SessionStore>;
  /** Default: `__Host-sid` if the cookie is secure, else `sid`. */
  cookieName?: string;
  /**
   * Shares the session and remember-me cookies with every subdomain of this one, such as `example.com`. A name's
   * `__Host-` becomes `__Secure-`, and a browser's older cookies are taken over. Default: only this host gets them.
   */
  cookieDomain?: string;
  /** Default: whether `baseURL` is https; without `baseURL`, whether `NODE_ENV` is `production`. */
  cookieSecure?: boolean;
  /** `none` needs a secure cookie. With `strict`, a link from another site arrives without the login. Default: `lax`. */
  cookieSameSite?: 'lax' | 'strict' | 'none';
  /** A session ends when it has not been used for this long. Default: 1800. */
  idleTimeoutSeconds?: number;
  /** A session ends at this age, however much it is used. Default: 43200. */
  absoluteTimeoutSeconds?: number;
  /**
   * Reloads the caller from their identity store once what a login knows of them is this old, as `Callers.changed` does.
   * Default: never.
   */
  revalidateSeconds?: number;
  /** A login beyond this many ends the caller's oldest. Default: no limit, but memory keeps 1000 for one name. */
  maxPerCaller?: number;
}

export const cookieNameSchema: v.GenericSchema<string> = v.pipe(
  v.string(),
  v.regex(/^[\w!#$%&'*+.^`|~-]+$/, 'must be a cookie name, with no space or separator'),
);

const domain = v.pipe(
  v.string(),
  v.transform((text) => text.toLowerCase().replace(/^\./, '')),
  v.regex(
    /^([a-z\d]([a-z\d-]{0,61}[a-z\d])?\.)+[a-z]([a-z\d-]{0,61}[a-z\d])?$/,
    'must be a domain such as example.com, with no scheme, port or wildcard',
  ),
);

const seconds = v.pipe(v.number(), v.gtValue(0, 'must be above 0'), v.maxValue(2 ** 31, 'must be at most 2147483648'));

export const sessionSchema = optionsObject({
  store: v.optional(componentSchema<SessionStore>()),
  cookieName: v.optional(cookieNameSchema),
  cookieDomain: v.optional(domain),
  cookieSecure: v.optional(v.boolean()),
  cookieSameSite: v.optional(v.picklist(['lax', 'strict', 'none']), 'lax'),
  idleTimeoutSeconds: v.optional(seconds, 1800),
  absoluteTimeoutSeconds: v.optional(seconds, 43_200),
  revalidateSeconds: v.optional(v.union([v.literal(0), seconds], 'must be from 0 to 2147483648')),
  maxPerCaller: v.optional(wholeNumber(1)),
});
export type SessionSettings = v.InferOutput<typeof sessionSchema>;

export interface SessionCookie {
  readonly name: string;
  readonly options: CookieOptions;
  /** With `cookieDomain`, the name that it has without. */
  readonly formerName?: string;
}

export function isWithinDomain(host: string, cookieDomain: string): boolean {
  return `.${host}`.endsWith(`.${cookieDomain}`);
}

/** Browsers drop a `__Host-` cookie that has a domain. */
export function nameWithDomain(name: string): string {
  return name.replace(/^__Host-/i, '__Secure-');
}

/** A cookie that goes with the session cookie. It holds no login, so it may come along on a link from another site. */
export function siblingCookie({ name, options }: SessionCookie, suffix: string): SessionCookie {
  return { name: `${name}.${suffix}`, options: { ...options, sameSite: options.sameSite === 'none' ? 'none' : 'lax' } };
}

export function sessionCookie(settings: SessionSettings, baseURL: URL | undefined): SessionCookie {
  const secure =
    settings.cookieSecure ?? (baseURL ? baseURL.protocol === 'https:' : process.env.NODE_ENV === 'production');
  const { cookieName: name = secure ? '__Host-sid' : 'sid', cookieSameSite: sameSite } = settings;
  if (!secure && (sameSite === 'none' || /^__(Host|Secure)-/i.test(name))) {
    throw invalidOption(
      'session.cookieSecure',
      'must be true: browsers drop a cookie with this name or SameSite=None otherwise',
    );
  }
  const { cookieDomain } = settings;
  if (cookieDomain === undefined) return { name, options: { secure, sameSite } };
  if (baseURL && !isWithinDomain(baseURL.hostname, cookieDomain)) {
    throw invalidOption(
      'session.cookieDomain',
      `must be the host of baseURL, ${baseURL.hostname}, or a domain above it: browsers drop the cookie otherwise`,
    );
  }
  return { name: nameWithDomain(name), formerName: name, options: { secure, sameSite, domain: cookieDomain } };
}
