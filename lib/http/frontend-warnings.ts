import onHeaders from 'on-headers';
import { type SecurityLog, quote } from '../base/security-log.js';
import type { CrossSiteCheck } from './cross-site-check.js';
import type { CookieOptions } from './http-response.js';
import type { PublicUrl } from './public-url.js';
import type { RequestView } from './request-view.js';
import type { ResponseView } from './response-view.js';

interface Visit {
  readonly request: RequestView;
  readonly response: ResponseView;
  readonly application: {
    readonly crossSite: CrossSiteCheck;
    readonly publicUrl: PublicUrl;
    readonly log: SecurityLog;
    readonly sessionCookie: { readonly name: string; readonly options: CookieOptions };
  };
}

function adviseListing(topic: string, { request, application }: Visit, problem: string): void {
  application.log.warnOnce(
    topic,
    `A page of ${quote(request.getHeader('origin') ?? '')} ${problem}. If the page is yours, list its origin in the SecurityModule option frontendOrigins.`,
  );
}

/** Two hosts of one site end in the same two labels, whatever their public suffix is. */
function areSurelyTwoSites(...origins: [string, string]): boolean {
  const [a, b] = origins.map((origin) =>
    origin
      .replace(/:\d+$/, '')
      .split(/\/\/|\./)
      .slice(-2)
      .join('.'),
  );
  return a !== b;
}

/** Watches the answer to an endpoint's preflight, whose refusal the browser shows to nobody but its own console. */
export function watchPreflight(visit: Visit, needsCookies: boolean): void {
  const { request, response } = visit;
  onHeaders(response.raw, () => {
    const allowed = response.raw.getHeader('Access-Control-Allow-Origin');
    const isNamed = allowed !== undefined && allowed === request.getHeader('origin');
    const takesCookies = isNamed && String(response.raw.getHeader('Access-Control-Allow-Credentials')) === 'true';
    if (needsCookies ? !takesCookies : !isNamed && allowed !== '*')
      adviseListing('preflight', visit, `wants to call ${quote(request.path)}, and CORS does not let it`);
  });
}

/** Says once why a page of another origin has come without a session, if the set-up is the reason. */
export function warnOfMissingSession(visit: Visit): void {
  const { request, application } = visit;
  const { crossSite, publicUrl, log, sessionCookie } = application;
  const origin = request.getHeader('origin');
  if (origin === undefined || crossSite.isSameOrigin(request) || request.getHeader('authorization')) return;
  const site = request.getHeader('sec-fetch-site');
  const { sameSite } = sessionCookie.options;
  if (!crossSite.frontends?.sent(request)) {
    if (!crossSite.isTrusted(request) || (site === 'cross-site' && sameSite !== 'none'))
      adviseListing('no frontend', visit, 'got 401, and cannot use the session cookie from there');
  } else if (site === 'cross-site' && sameSite === 'strict') {
    log.warnOnce(
      'strict frontend',
      `${quote(origin)} of frontendOrigins is on another site, where browsers drop a strict cookie. Remove session.cookieSameSite, or serve both from one domain.`,
    );
  } else if (site === undefined && sameSite !== 'none' && areSurelyTwoSites(origin, publicUrl.origin(request))) {
    log.warnOnce(
      'plain frontend',
      `${quote(origin)} of frontendOrigins is on another site, and its browser keeps a cookie for that only over https. Serve this application over https, or both from one domain.`,
    );
  }
}
