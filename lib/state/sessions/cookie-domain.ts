import { parse } from 'cookie';
import { quote } from '../../base/security-log.js';
import { cookieValues } from '../../http/cookie-values.js';
import type { RequestView } from '../../http/request-view.js';
import type { ResponseView } from '../../http/response-view.js';
import type { SessionServices } from './request-session.js';
import { ownerHintOf } from './session-id.js';
import { isWithinDomain, siblingCookie } from './session-options.js';
import { LONGEST_COOKIE_MS } from './stored-time.js';

const LASTING_SECONDS = LONGEST_COOKIE_MS / 1000;
/** What follows the session cookie's name in its own and in those of its siblings. */
const SUFFIX = /^(\.(owner|device|dialog|login|data-[\w-]{8}))?$/;
/** A browser does not tell when a cookie ends. What these two hold is of use after it has closed. */
const LASTING = new Set(['.owner', '.device']);

interface Visit {
  readonly request: RequestView;
  readonly response: ResponseView;
  readonly application: Pick<SessionServices, 'sessionCookie' | 'publicUrl' | 'log'>;
}

/** Whether browsers accept the domain from this request's host. The boot can tell only with `baseURL`. */
export function checkCookieDomain({ request, application }: Visit): boolean {
  const { sessionCookie, publicUrl, log } = application;
  const { domain } = sessionCookie.options;
  if (domain === undefined) return true;
  const host = publicUrl.origin(request).replace(/^\w+:\/\/|:\d+$/g, '');
  if (isWithinDomain(host, domain)) return true;
  log.warnOnce(
    'cookie domain',
    `Browsers drop the session cookie on ${quote(host)}, which is outside session.cookieDomain. Change that option, or behind a proxy set baseURL.`,
  );
  return false;
}

function familyOf(name: string, header: string): [suffix: string, value: string][] {
  return Object.entries(parse(header)).flatMap(([each, value]): [string, string][] =>
    value && each.startsWith(name) && SUFFIX.test(each.slice(name.length)) ? [[each.slice(name.length), value]] : [],
  );
}

function move({ response, application }: Visit, suffix: string, value: string | undefined): void {
  const { sessionCookie } = application;
  const { name, options } = suffix ? siblingCookie(sessionCookie, suffix.slice(1)) : sessionCookie;
  // In this order: on the domain's own host, some browsers take the two for one cookie.
  response.clearCookie(`${sessionCookie.formerName}${suffix}`, { ...options, domain: undefined });
  if (value) response.setCookie(name, value, { ...options, maxAge: LASTING.has(suffix) ? LASTING_SECONDS : undefined });
}

function isLogin(value: string): boolean {
  return ownerHintOf(value) !== undefined;
}

/** Makes this the only value of the cookie that the request is seen to carry. */
function present({ raw: { headers } }: RequestView, name: string, value: string): void {
  const others = (headers.cookie ?? '').split(';').filter((pair) => parse(pair)[name] === undefined);
  headers.cookie = [...others, ` ${name}=${encodeURIComponent(value)}`].join(';');
}

/** The new name's cookie is the later and wins, unless it would put an anonymous session in the place of a login. */
function rename(visit: Visit, formerName: string, header: string): void {
  const { request, application } = visit;
  const { name } = application.sessionCookie;
  for (const [suffix, value] of familyOf(formerName, header)) {
    const newer = cookieValues(request, name + suffix);
    const isKept = newer.length === 0 || (isLogin(value) && !newer.some(isLogin));
    move(visit, suffix, isKept ? value : undefined);
    if (isKept) present(request, name + suffix, value);
  }
}

/** A request does not show whether a cookie has a domain, so a cookie of this host notes that its others have one. */
function widen(visit: Visit, header: string): void {
  const { request, response, application } = visit;
  const { name, options } = siblingCookie(application.sessionCookie, 'domain');
  const family = application.sessionCookie.name;
  const isDone = request.getCookie(name) === options.domain;
  const values = cookieValues(request, family);
  if (isDone && values.length < 2) return;
  const [login, rival] = values.filter(isLogin);
  if (!isDone && login && !rival) present(request, family, login);
  for (const [suffix] of familyOf(family, header))
    move(visit, suffix, isDone ? undefined : request.getCookie(family + suffix));
  response.setCookie(name, options.domain as string, { ...options, domain: undefined, maxAge: LASTING_SECONDS });
}

/** Gives the domain to the cookies that a browser got before `session.cookieDomain` was set, and clears the old ones. */
export function takeOverCookies(visit: Visit): void {
  const { name, formerName } = visit.application.sessionCookie;
  if (formerName === undefined) return;
  const header = visit.request.getHeader('cookie');
  if (!header?.includes(formerName) || !checkCookieDomain(visit)) return;
  if (name === formerName) widen(visit, header);
  else rename(visit, formerName, header);
}
