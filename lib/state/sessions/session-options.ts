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

const seconds = v.pipe(v.number(), v.gtValue(0, 'must be above 0'), v.maxValue(2 ** 31, 'must be at most 2147483648'));

export const sessionSchema = optionsObject({
  store: v.optional(componentSchema<SessionStore>()),
  cookieName: v.optional(cookieNameSchema),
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
  return { name, options: { secure, sameSite } };
}
