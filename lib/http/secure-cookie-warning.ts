import type { SecurityLog } from '../base/security-log.js';
import type { PublicUrl } from './public-url.js';
import type { RequestView } from './request-view.js';

/** Says once why a login will not stick. @param option The option that turns `Secure` off for this cookie. */
export function warnOfSecureCookie(option: string, request: RequestView, publicUrl: PublicUrl, log: SecurityLog): void {
  if (request.native.protocol === 'https') return;
  const viaHttps = [request.getHeader('x-forwarded-proto'), request.getHeader('origin')].some((text) =>
    text?.startsWith('https'),
  );
  if (viaHttps && publicUrl.configured?.protocol === 'https:') return;
  log.warnOnce(
    option,
    viaHttps
      ? 'A Secure cookie was set on a request that a proxy passed on as plain http. Set baseURL to the https URL, or have the platform trust the proxy.'
      : `A Secure cookie was set on a plain http request. Browsers drop it, so the login will not stick. Serve https and let any proxy pass the scheme on, or set ${option}: false in development.`,
  );
}
